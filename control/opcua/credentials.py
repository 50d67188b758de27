"""The operator's password and this user's certificates. Only their owner can read them."""

import hashlib
import ipaddress
import os
import secrets
import socket
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID

from thermorig.daq.errors import InputError
from thermorig.daq.files.text import read_text
from thermorig.daq.private_folder import private_folder

SHORTEST_PASSWORD = 12
_VALID_DAYS = 20 * 365

Role = Literal["server", "client"]


@dataclass(frozen=True)
class Identity:
    certificate: bytes
    """In DER."""
    key: bytes
    """In PEM."""
    uri: str

    def __repr__(self) -> str:
        return f"<Identity {self.uri}>"


def password_file() -> Path:
    return private_folder() / "operator-password.txt"


def operator_password() -> str:
    """Drawn at random the first time. The user may put one of their own in its file."""
    path = _made_once(password_file(), lambda: f"{secrets.token_urlsafe(18)}\n".encode())
    password = read_text(path, 10**6).strip()
    if len(password) < SHORTEST_PASSWORD or "\n" in password:
        raise InputError(
            f"{path}: should hold one line, a password of {SHORTEST_PASSWORD} characters or more. "
            "Delete the file to have a new one made."
        )
    return password


def identity(role: Role) -> Identity:
    """The same from run to run, so that a client which has trusted it once need not ask again."""
    path = _made_once(private_folder() / f"opcua-{role}.pem", lambda: _new_identity(role))
    try:
        pem = path.read_bytes()
        load_pem_private_key(pem, None, unsafe_skip_rsa_key_validation=True)
        certificate = x509.load_pem_x509_certificate(pem)
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
        uri = names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (OSError, ValueError, TypeError, IndexError, x509.ExtensionNotFound):
        raise InputError(
            f"{path}: is not a usable key and certificate. Delete it to have new ones made."
        ) from None
    return Identity(certificate.public_bytes(Encoding.DER), pem, uri)


def check_known_server(address: str, certificate: bytes) -> None:
    """As in SSH: a password goes only to the certificate that this address first showed."""
    name = hashlib.sha256(address.lower().encode()).hexdigest()[:16]
    path = _made_once(private_folder() / "known-servers" / f"{name}.der", lambda: certificate)
    if path.read_bytes() != certificate:
        raise InputError(
            f"{address} shows another certificate than before, so the password was not sent. "
            f"If that computer was set up anew, delete {path}."
        )


def _made_once(path: Path, make: Callable[[], bytes]) -> Path:
    """Of two processes that make it at once, both end up with the same one."""
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, exist_ok=True)
            handle, name = tempfile.mkstemp(dir=path.parent, prefix=".")  # for its owner only
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(make())
                    file.flush()
                    os.fsync(file.fileno())
                _put_unless_there(Path(name), path)
            finally:
                Path(name).unlink(missing_ok=True)
        elif os.name == "posix" and path.stat().st_mode & 0o077:  # an editor has saved it
            path.chmod(0o600)
    except OSError as error:
        fix = "Set THERMORIG_HOME to a folder of your own."
        raise InputError(f"{path}: can't be written: {error.strerror}. {fix}") from None
    return path


def _put_unless_there(scratch: Path, path: Path) -> None:
    with suppress(OSError):
        os.link(scratch, path)
    if not path.exists():  # this file system has no links
        scratch.replace(path)


def _new_identity(role: Role) -> bytes:
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    key = cert_gen.generate_private_key()
    names: list[x509.GeneralName] = [
        x509.UniformResourceIdentifier(f"urn:{host}:thermorig:{role}"),
        *map(x509.DNSName, dict.fromkeys([host, "localhost"])),
        *(x509.IPAddress(ipaddress.ip_address(address)) for address in ("127.0.0.1", "::1")),
    ]
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, f"thermorig {role} on {host}"[:64], {}, names, uses, _VALID_DAYS
    )
    return cert_gen.dump_private_key_as_pem(key) + certificate.public_bytes(Encoding.PEM)
