"""Webhooks and e-mail, against servers on loopback."""

import json
import re
import socket
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from rig_support import edited_bench, faults_file, rehearsal, rehearse, wait_for

from thermorig.control.alarms import notifier
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench

OFFLINE = {"at": "20 s", "for": "1 min", "target": "logger", "kind": "offline"}


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.is_open.wait()
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        if status == 200:
            self.server.bodies.append(body)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        server.bodies, server.statuses, server.is_open = [], [], Event()
        monkeypatch.setenv("THERMORIG_HOOK", f"http://127.0.0.1:{server.server_port}/s3cret")
        Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.is_open.set()
        server.shutdown()


@contextmanager
def mail_server(inbox, **options):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = Controller(inbox, "127.0.0.1", port, server_hostname="localhost", **options)
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop()


def notifying(tmp_path, lines):
    return edited_bench(
        "pcm-store", tmp_path / "b", ("[results]", f"[notify.lab]\n{lines}\n[results]")
    )


def test_a_hanging_then_failing_webhook_delays_no_scan_and_loses_nothing(
    tmp_path, hook, monkeypatch
):
    monkeypatch.setattr(notifier, "FIRST_RETRY_S", 0.01)
    hook.statuses += [503, 302]
    bench = notifying(tmp_path, 'webhook = "$THERMORIG_HOOK"\nrehearsals = true')
    with rehearsal(bench, tmp_path / "run", faults=faults_file(tmp_path, OFFLINE)) as session:
        session.experiment.advance(200)
        assert (session.writer.scans, hook.bodies) == (11, [])
        hook.is_open.set()

        def has_recovered():
            session.experiment.idle()
            return open_run(tmp_path / "run").events["message"].str.contains("work again").any()

        wait_for(has_recovered)
    (body,) = hook.bodies
    assert [(a["alarm"], a["active"]) for a in body["alarms"]] == [
        ("logger.silent", True),
        ("logger.silent", False),
    ]
    assert body["text"].startswith("[simulated] PCM store")
    told = open_run(tmp_path / "run").events.query("kind == 'notification'")["message"]
    assert "503" in told.iloc[0]
    assert not told.str.contains("s3cret").any()


def test_the_heartbeat_goes_on_while_scans_do(tmp_path, hook):
    hook.is_open.set()
    bench = notifying(tmp_path, 'heartbeat = "$THERMORIG_HOOK"\nevery = "10 ms"\nrehearsals = true')
    with rehearsal(bench, tmp_path / "run") as session:
        session.experiment.advance(is_done=lambda: len(hook.bodies) >= 3)
    assert hook.bodies[0] == {"bench": "PCM store in the laboratory", "run": "run"}


def test_a_rehearsal_tells_nobody_unless_asked(tmp_path, hook):
    hook.is_open.set()
    bench = notifying(tmp_path, 'webhook = "$THERMORIG_HOOK"')
    run = rehearse(bench, tmp_path / "run", 100, faults=faults_file(tmp_path, OFFLINE))
    assert ("alarm" in set(run.events["kind"]), hook.bodies) == (True, [])


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_an_e_mail_goes_out_for_high_priority_only(tmp_path, monkeypatch):
    mails = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):
            if session.authenticated:
                mails.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    def authenticate(*given):
        return AuthResult(success=given[-1].password == b"pw")

    monkeypatch.setenv("THERMORIG_SMTP", "pw")
    faults = faults_file(tmp_path, {"target": "t_inlet", "kind": "open"}, OFFLINE)
    with mail_server(Inbox(), auth_require_tls=False, authenticator=authenticate) as smtp:
        lines = f'email = "lab@example.org"\nsmtp = "{smtp}"\nuser = "rig"\n'
        lines += 'password = "$THERMORIG_SMTP"\npriority = "high"\nrehearsals = true'
        rehearse(notifying(tmp_path, lines), tmp_path / "run", 60, faults=faults)
    (mail,) = mails
    assert mail["Subject"].endswith("Alarm (high): logger is not answering")
    assert "2026-02-15T00:00:40+01:00" in mail.get_content()


def test_an_address_that_is_refused_is_told_of_and_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(notifier, "FIRST_RETRY_S", 0.01)
    reached, refusals = [], ["450 Greylisted"]

    class Inbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address == "b@example.org" and refusals:
                return refusals.pop()
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            reached.extend((envelope.mail_from, address) for address in envelope.rcpt_tos)
            return "250 OK"

    with mail_server(Inbox()) as smtp:
        lines = f'email = ["a@example.org", "b@example.org"]\nsmtp = "{smtp}"\nrehearsals = true'
        bench, faults = notifying(tmp_path, lines), faults_file(tmp_path, OFFLINE)
        with rehearsal(bench, tmp_path / "run", faults=faults) as session:
            session.experiment.advance(60)
            wait_for(lambda: len(reached) == 2)
            session.experiment.idle()
    assert sorted(reached) == [("a@example.org", f"{name}@example.org") for name in "ab"]
    told = open_run(tmp_path / "run").events.query("kind == 'notification'")["message"]
    assert re.search("b@example.org.*failing.*Greylisted", told.iloc[0])


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ('webhook = "file:///etc/passwd"', "starts with https"),
        ('webhook = "$HOME"', "THERMORIG_"),
        ('email = "a@example.org, b@example.org"\nsmtp = "h"', "List several in brackets"),
        ('email = "a@example.org"', "needs the mail server"),
        ('webhook = "$THERMORIG_HOOK"\nevery = "1 min"', "`every` has no effect with `webhook`"),
        ('heartbeat = "$THERMORIG_HOOK"\npriority = "high"', "`priority` has no effect"),
        ('email = "a@example.org"\nsmtp = "h"\nuser = "u"\npassword = "pw"', "keeps a copy"),
    ],
)
def test_mistakes_are_named(tmp_path, lines, told):
    with pytest.raises(InputError, match=told):
        load_bench(notifying(tmp_path, lines))


def test_a_missing_secret_is_found_before_the_run(tmp_path):
    bench = notifying(tmp_path, 'webhook = "$THERMORIG_UNSET"\nrehearsals = true')
    with pytest.raises(InputError, match="THERMORIG_UNSET is not set"):
        rehearse(bench, tmp_path / "run", 20)
    assert not (tmp_path / "run").exists()
