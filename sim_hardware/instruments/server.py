"""A TCP server on loopback: one thread, any number of clients, and no call that blocks.

All but `Server.stop` runs under the rig's lock, on the server's thread or on the rig's caller's.
"""

import os
import selectors
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Protocol

MAX_CLIENTS = 64
MAX_UNSENT_BYTES = 32 * 2**20
_CHUNK_BYTES = 2**16
_LAZY_S = 0.05
_NO_LINGER = struct.pack("HH" if os.name == "nt" else "ii", 1, 0)


class Connection:
    def __init__(self, client: socket.socket, changed: Callable[[], None]) -> None:
        self.socket = client
        self.unsent = bytearray()
        self.closed = False
        self._changed = changed

    def send(self, data: bytes) -> None:
        if self.closed:
            return
        self.unsent += data
        self.flush()
        if len(self.unsent) > MAX_UNSENT_BYTES:
            self.reset()
        elif self.unsent:
            self._changed()

    def flush(self) -> None:
        try:
            del self.unsent[: self.socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def reset(self) -> None:
        """Close so that the client's next call fails at once. pyvisa-py spins on a polite close."""
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        self.close()

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.socket.close()
            self._changed()


class Handler(Protocol):
    def opened(self, connection: Connection) -> None: ...

    def received(self, connection: Connection, data: bytes) -> None: ...


class Server:
    def __init__(
        self,
        name: str,
        handler: Handler,
        lock: threading.Lock,
        port: int = 0,
        *,
        lazy: bool = False,
    ) -> None:
        """A `lazy` one is answered through `catch_up`: its thread only looks in now and then."""
        self._lazy = lazy
        self._handler = handler
        self._lock = lock
        self._listener = socket.create_server(("127.0.0.1", port), backlog=MAX_CLIENTS)
        self.port: int = self._listener.getsockname()[1]
        self._bell, self._bell_push = socket.socketpair()
        for each in (self._listener, self._bell, self._bell_push):
            each.setblocking(False)
        self._connections: list[Connection] = []
        self._rung = True
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name=f"simulated {name}", daemon=True)
        self._thread.start()

    def catch_up(self) -> None:
        """Handle what has arrived, without waiting for the server's thread to wake."""
        has_client = False
        for connection in self._connections:
            self._serve(connection)
            has_client |= not connection.closed
        if not (has_client and self._lazy):  # a client in lockstep hangs up before it calls again
            self._serve_newcomers()

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            self._ring()
        self._thread.join()

    def _ring(self) -> None:
        """Wake the thread, as the sockets to watch have changed."""
        if not self._rung:
            self._rung = True
            self._bell_push.send(b"!")

    def _run(self) -> None:
        with selectors.DefaultSelector() as selector:
            try:
                ready: list[tuple[selectors.SelectorKey, int]] = []
                while self._handle(ready, selector):
                    try:
                        ready = selector.select(_LAZY_S if self._lazy else None)
                    except OSError:  # Windows, when another thread closes a watched socket
                        ready = []
            finally:
                with self._lock:
                    self._rung = True
                    for connection in self._connections:
                        connection.reset()
                    for each in (self._listener, self._bell, self._bell_push):
                        each.close()

    def _handle(
        self, ready: list[tuple[selectors.SelectorKey, int]], selector: selectors.BaseSelector
    ) -> bool:
        with self._lock:
            for key, _ in ready:
                key.data()
            if self._lazy:
                self.catch_up()
                self._serve_newcomers()
            if self._rung:
                self._rung = False
                self._watch(selector)
            return not self._stopping

    def _watch(self, selector: selectors.BaseSelector) -> None:
        for descriptor in list(selector.get_map()):
            selector.unregister(descriptor)
        self._connections = [each for each in self._connections if not each.closed]
        selector.register(self._bell, selectors.EVENT_READ, partial(self._bell.recv, 64))
        if self._lazy:
            return
        selector.register(self._listener, selectors.EVENT_READ, self._accept)
        for connection in self._connections:
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if connection.unsent else 0)
            selector.register(connection.socket, events, partial(self._serve, connection))

    def _serve_newcomers(self) -> None:
        known = len(self._connections)
        self._accept()
        for connection in self._connections[known:]:
            self._serve(connection)

    def _accept(self) -> None:
        for _ in range(MAX_CLIENTS):
            try:
                client, _address = self._listener.accept()
            except OSError:
                return
            client.setblocking(False)
            with suppress(OSError):  # the client may be gone already
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection = Connection(client, self._ring)
            if sum(not each.closed for each in self._connections) >= MAX_CLIENTS:
                connection.reset()
                continue
            self._connections.append(connection)
            self._ring()
            self._handler.opened(connection)

    def _serve(self, connection: Connection) -> None:
        if connection.unsent and not connection.closed:
            connection.flush()
            if not connection.unsent:
                self._ring()
        if connection.closed:
            return
        try:
            data = connection.socket.recv(_CHUNK_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._handler.received(connection, data)
        else:
            connection.close()
