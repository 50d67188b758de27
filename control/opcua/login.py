"""How our own client gets into a server, and what it tells it."""

import getpass
from dataclasses import dataclass
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from thermorig.control.opcua import wire
from thermorig.control.opcua.credentials import check_known_server, identity, operator_password
from thermorig.control.opcua.listening import USUAL_PORT
from thermorig.daq.errors import InputError

_REQUEST_PATIENCE_S = 15.0
_SESSION_MS = 30_000


class PasswordError(InputError):
    """The server wants one, or another."""


@dataclass(frozen=True)
class Login:
    client: Client
    """Ready to connect."""
    is_ours: bool
    """Once it has connected: the server holds this user's own key."""
    is_operator: bool


async def prepare_login(url: str, password: str | None) -> Login:
    address = _address(url)
    # The Connection watches the age of the status, which tells more than asyncua's probe.
    client = Client(
        f"opc.tcp://{address}", _REQUEST_PATIENCE_S, watchdog_intervall=_SESSION_MS / 3e3
    )
    try:
        await client.connect_socket()
        if not is_open(client):  # a tunnel with nothing behind it; asyncua would wait in vain
            raise ConnectionError
        await client.send_hello()
        await client.open_secure_channel()
        endpoints = await client.get_endpoints()
    finally:
        client.disconnect_socket()
    fitting = [
        endpoint
        for endpoint in endpoints
        if endpoint.Server.ProductUri == wire.NAMESPACE_URI
        and endpoint.SecurityPolicyUri == SecurityPolicyBasic256Sha256.URI
        and endpoint.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
    ]
    if not fitting:
        raise InputError(f"{url} is an OPC UA server, but not a thermorig run.")
    # Anyone can show our certificate, but only the holder of its key can read what we then send.
    certificate = fitting[0].ServerCertificate
    is_ours = certificate == identity("server").certificate
    if is_ours:
        password = password or operator_password()
    elif password:
        check_known_server(address, certificate)
    elif all(t.TokenType != ua.UserTokenType.Anonymous for t in fitting[0].UserIdentityTokens):
        raise PasswordError("This run asks for the operator's password.")
    own = identity("client")
    client.name = client.description = "thermorig"
    client.application_uri, client.session_timeout = own.uri, _SESSION_MS
    await client.set_security(
        SecurityPolicyBasic256Sha256,
        CertProperties(own.certificate, "der"),
        CertProperties(own.key, "pem"),
        server_certificate=CertProperties(certificate, "der"),
    )
    if password:
        client.set_user(_user_name())
        client.set_password(password)
    return Login(client, is_ours, bool(password))


def is_open(client: Client) -> bool:
    protocol = client.uaclient.protocol
    return bool(protocol and protocol.transport and not protocol.transport.is_closing())


def _address(url: str) -> str:
    try:
        parts = urlsplit(url.strip() if "://" in url else f"opc.tcp://{url.strip()}")
        host, port = parts.hostname, parts.port or USUAL_PORT
        if parts.scheme != "opc.tcp" or not host or "@" in parts.netloc:
            raise ValueError(url)
    except ValueError:
        raise InputError("Write the address like opc.tcp://127.0.0.1:4840.") from None
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        return "operator"
