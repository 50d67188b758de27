"""Who this PC is to an OPC UA server, and whether the server is the one that is meant."""

import hashlib
import os
import socket
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from thermorig.drivers.errors import MismatchError

APPLICATION_URI = "urn:thermorig:client"
# A PLC is told to trust it by hand, so it must not lapse in the middle of a campaign.
_VALID_DAYS = 20 * 365


@dataclass(frozen=True)
class Access:
    user: str = ""
    password: str = field(default="", repr=False)
    fingerprint: str = ""
    """Of the server's certificate. With one, the connection is signed and encrypted."""
    folder: Path | None = None
    """Where this PC's own certificate is kept."""


def check_fingerprint(address: str, certificate: bytes, written: str) -> None:
    """PLCs' tools show SHA-1, which the standard calls the thumbprint, or SHA-256."""
    found = hashlib.sha256(certificate).hexdigest()
    wanted = written.lower().replace(":", "").replace(" ", "")
    if wanted not in (found, thumbprint := hashlib.sha1(certificate).hexdigest()):
        raise MismatchError(
            f"the certificate of {address} has the fingerprint {found} (SHA-1: {thumbprint}). "
            "If the PLC's own tool shows the same, put it in `fingerprint`"
        )


def own_certificate(folder: Path) -> tuple[Path, Path]:
    """Its file and its key's, made at the first need."""
    from asyncua.crypto import cert_gen
    from cryptography.hazmat.primitives.serialization import Encoding
    from cryptography.x509 import DNSName, UniformResourceIdentifier
    from cryptography.x509.oid import ExtendedKeyUsageOID

    certificate, key_file = folder / "opcua-driver.der", folder / "opcua-driver-key.pem"
    with FileLock(folder / "opcua-driver.lock"):
        if not (certificate.exists() and key_file.exists()):
            key = cert_gen.generate_private_key()
            made = cert_gen.generate_self_signed_app_certificate(
                key,
                "thermorig",
                {},
                [UniformResourceIdentifier(APPLICATION_URI), DNSName(socket.gethostname())],
                extended=[ExtendedKeyUsageOID.CLIENT_AUTH],
                days=_VALID_DAYS,
            )
            key_file.unlink(missing_ok=True)
            with open(
                key_file, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)
            ) as out:
                out.write(cert_gen.dump_private_key_as_pem(key))
            certificate.write_bytes(made.public_bytes(Encoding.DER))
    return certificate, key_file
