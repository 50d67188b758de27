"""Where a run is served. The port is taken before the run begins, so a clash costs nothing."""

import errno
import ipaddress
import os
import socket
from contextlib import suppress
from dataclasses import dataclass

from thermorig.daq.errors import InputError

USUAL_PORT = 4840
LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class ServeOptions:
    port: int | None = None
    """0 for any free one. None for the usual one if it is free, and else any."""
    host: str = LOOPBACK
    is_strict: bool = False
    """Ask for encryption and the password even on loopback, as is always done elsewhere."""


class Listener:
    def __init__(self, options: ServeOptions) -> None:
        self.socket = _bind(options)
        host, self.port = self.socket.getsockname()[:2]
        self.is_strict = options.is_strict or not is_loopback(host)
        self.url = url_of(host, self.port)


def is_loopback(host: str) -> bool:
    """Whether it may go unencrypted. No name is looked up: any but `localhost` is elsewhere."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def url_of(address: str, port: int) -> str:
    host = socket.gethostname() if ipaddress.ip_address(address).is_unspecified else address
    return f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"


def _bind(options: ServeOptions) -> socket.socket:
    host, port = options.host.strip().strip("[]"), options.port
    if port is not None and (type(port) is not int or not 0 <= port <= 65535):
        raise InputError(f"--serve: {port!r} should be a port up to 65535, or 0 for any free one.")
    not_ours = InputError(
        f"--listen: '{options.host}' is not an address of this computer. "
        "Give one without a port, or 0.0.0.0 for all of them."
    )
    if not host:  # to a socket, that would mean every address
        raise not_ours
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError, TypeError, ValueError):
            return socket.create_server((host, USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise not_ours from None
        cause = "is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno)
        raise InputError(
            f"--serve: port {port}: {cause}. Choose another, or 0 for any free one."
        ) from None
    except (TypeError, ValueError):
        raise not_ours from None
