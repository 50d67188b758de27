"""One attempt at a webhook or an e-mail."""

import json
import os
import smtplib
import ssl
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from http.client import HTTPException
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from thermorig.control.opcua.listening import is_loopback
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.schema import NotifyTable, check_url
from thermorig.daq.errors import InputError

_TIMEOUT_S = 15.0
_TLS_PORT = 465


class DeliveryError(Exception):
    """Its message holds no URL and no password, since it goes in the event log."""


@dataclass(frozen=True)
class Message:
    bench: str
    run: str
    simulated: bool
    time: str
    alarm: str
    priority: str
    active: bool
    message: str


class _NoRedirects(HTTPRedirectHandler):
    """A redirected POST would arrive as an empty GET, and pass for delivered."""

    def redirect_request(self, *_: object) -> None:
        return None


def check_secrets(bench: Bench, *, simulated: bool) -> None:
    """Before the run, rather than at its first alarm."""
    for name, table in bench.recipients.items():
        try:
            if table.rehearsals or not simulated:
                secret(table.password)
                if url := table.webhook or table.heartbeat:
                    check_url(secret(url))
        except ValueError as error:
            raise InputError(f"{bench.path}: notify.{name}: {error}") from None


def secret(written: str) -> str:
    """`$THERMORIG_X` stands for that environment variable."""
    if not written.startswith("$"):
        return written
    if not (value := os.environ.get(written[1:], "").strip()):
        raise ValueError(f"the environment variable {written[1:]} is not set.")
    return value


def deliver(table: NotifyTable, messages: Sequence[Message]) -> None:
    first = messages[0]
    heading = f"{'[simulated] ' if first.simulated else ''}{first.bench}"
    lines = [f"{message.time}  {message.message}" for message in messages]
    if table.webhook:
        text = "\n".join([heading, *lines])
        post(table.webhook, {"text": text, "alarms": [asdict(each) for each in messages]})
        return
    more = f", and {len(messages) - 1} more" if len(messages) > 1 else ""
    try:
        _mail(table, f"{heading}: {first.message}{more}", [*lines, "", f"Run: {first.run}"])
    except (OSError, ValueError) as error:
        raise DeliveryError(f"{table.smtp}: {error}") from None


def post(url: str, content: Mapping[str, object]) -> None:
    try:
        body, headers = json.dumps(content).encode(), {"Content-Type": "application/json"}
        request = Request(secret(url), body, headers)
        build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S).close()
    except OSError as error:
        raise DeliveryError(str(error)) from None
    except (HTTPException, ValueError) as error:  # these may quote the URL
        raise DeliveryError(type(error).__name__) from None


def _mail(table: NotifyTable, subject: str, lines: Sequence[str]) -> None:
    mail = EmailMessage()
    mail["Subject"] = " ".join(subject.split())[:200]
    mail["From"], mail["To"] = table.sender or table.email[0], ", ".join(table.email)
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain="thermorig.invalid")
    mail.set_content("\n".join(lines), cte="quoted-printable")
    server = urlsplit(f"//{table.smtp}")
    host, port, tls = server.hostname or "", server.port or 25, ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_S, context=tls)
        if port == _TLS_PORT
        else smtplib.SMTP(host, port, timeout=_TIMEOUT_S)
    ) as smtp:
        smtp.ehlo()
        wants_tls = smtp.has_extn("starttls") or table.user  # no password travels in clear
        if port != _TLS_PORT and wants_tls and not is_loopback(host):
            smtp.starttls(context=tls)
        if table.user:
            smtp.login(table.user, secret(table.password))
        smtp.send_message(mail)
