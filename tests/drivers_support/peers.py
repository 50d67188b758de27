"""Small servers that say exactly what a test tells them to."""

import contextlib
import os
import select
import socket
import socketserver
import struct
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

NO_ERROR = '+0,"No error"'


def patient() -> float:
    return 10.0


@dataclass
class Patience:
    """A timeout that a test shortens just before a reply that will never come."""

    seconds: float = 10.0

    def __call__(self) -> float:
        return self.seconds


@dataclass
class HangUp:
    """As a reply: send these bytes, then close the connection."""

    last_bytes: bytes = b""


@contextlib.contextmanager
def serve(converse: Callable[[socket.socket], None]) -> Iterator[int]:
    """Run `converse` on each connection, one after another. Yields the port."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with contextlib.suppress(ConnectionError):
                converse(self.request)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True)
        thread.start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
            thread.join()


@contextlib.contextmanager
def refusing_port() -> Iterator[int]:
    """A port of our own on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextlib.contextmanager
def serve_serial(answer: Callable[[bytes], bytes]) -> Iterator[str]:
    """A pseudo-terminal whose far end answers each burst of bytes. Yields its path."""
    import tty

    far, near = os.openpty()
    tty.setraw(near)
    stop = threading.Event()

    def run() -> None:
        while not stop.is_set():
            if select.select([far], [], [], 0.005)[0]:
                os.write(far, answer(os.read(far, 4096)))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield os.ttyname(near)
    finally:
        stop.set()
        thread.join()
        os.close(far)
        os.close(near)


@contextlib.contextmanager
def modbus_peer(answer: Callable[[bytes], bytes | HangUp]) -> Iterator[str]:
    """`answer` turns a whole request frame into the bytes to send. Yields the address."""

    def converse(connection: socket.socket) -> None:
        with connection.makefile("rb") as stream:
            while header := stream.read(6):
                reply = answer(header + stream.read(int.from_bytes(header[4:])))
                if isinstance(reply, HangUp):
                    connection.sendall(reply.last_bytes)
                    return
                connection.sendall(reply)

    with serve(converse) as port:
        yield f"tcp://127.0.0.1:{port}"


def frame(request: bytes, pdu: bytes) -> bytes:
    """`pdu` under the header that answers `request`."""
    return request[:4] + struct.pack(">HB", len(pdu) + 1, request[6]) + pdu


Step = tuple[str, str | bytes | HangUp | None]
"""A line expected, and its reply: a line, raw bytes, a hang-up or nothing."""


def checked(*commands: str) -> list[Step]:
    """Commands that are each followed by a look at an empty error queue."""
    return [step for command in commands for step in ((command, None), ("SYST:ERR?", NO_ERROR))]


@contextlib.contextmanager
def transcript(steps: list[Step]) -> Iterator[str]:
    """Serve a SCPI conversation, and fail if it goes otherwise. Yields the VISA address."""
    remaining = deque(steps)
    surprises = []

    def converse(connection: socket.socket) -> None:
        with connection.makefile("rb") as stream:
            for line in stream:
                expected, reply = remaining.popleft() if remaining else ("nothing more", None)
                if line != f"{expected}\n".encode():
                    surprises.append(f"expected {expected!r}, got {line!r}")
                    return
                if isinstance(reply, HangUp):
                    connection.sendall(reply.last_bytes)
                    return
                if reply is not None:
                    connection.sendall(f"{reply}\n".encode() if isinstance(reply, str) else reply)

    try:
        with serve(converse) as port:
            yield f"TCPIP::127.0.0.1::{port}::SOCKET"
    finally:
        assert not surprises, surprises
    assert not remaining, f"never sent: {list(remaining)}"
