"""A pseudo-terminal in front of a simulated instrument, which a test can delay and unplug."""

import os
import re
import select
import socket
import struct
import threading
import time
from contextlib import suppress


def crc(data):
    """Modbus over Serial Line V1.02, section 6.2.2."""
    register = 0xFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return register.to_bytes(2, "little")


class SerialLine:
    """`path` is a link to the port, and comes and goes as a USB adapter's does."""

    def __init__(self, path, address):
        self.path = path
        self._socket = socket.create_connection(("127.0.0.1", int(re.findall(r"\d+", address)[-1])))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._replies = self._socket.makefile("rb")
        self._thread = None
        self.is_late = False
        """Falsify one reply, and hold it until the host has given up and asks again."""
        self.late_replies = 0
        self.plug_in()

    def plug_in(self):
        import tty

        self._far, self.near = os.openpty()
        tty.setraw(self.near)
        self.path.symlink_to(os.ttyname(self.near))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._stop.set()
        self._thread.join()
        self._thread = None
        self.path.unlink()
        os.close(self._far)
        os.close(self.near)

    def close(self):
        if self._thread:
            self.unplug()
        self._replies.close()
        self._socket.close()

    def _run(self):
        received, held = b"", b""
        while not self._stop.is_set():
            if select.select([self._far], [], [], 0.01)[0]:
                received += os.read(self._far, 4096)
                if held:
                    os.write(self._far, held)
                    held, self.late_replies = b"", self.late_replies + 1
                    time.sleep(0.05)  # the instrument's time for its next answer
            while size := self.request_size(received):
                request, received = received[:size], received[size:]
                with suppress(OSError):
                    reply = self.ask(request)
                    if self.is_late and (held := self.falsified(request, reply)):
                        self.is_late = False
                    else:
                        os.write(self._far, reply)


class RtuLine(SerialLine):
    def request_size(self, received):
        size = 9 + received[6] if len(received) > 6 and received[1] in (15, 16) else 8
        return size if len(received) >= size else 0

    def ask(self, request):
        assert crc(request[:-2]) == request[-2:]
        self._socket.sendall(struct.pack(">3H", 1, 0, len(request) - 2) + request[:-2])
        reply = self._replies.read(int.from_bytes(self._replies.read(6)[4:]))
        return reply + crc(reply)

    def falsified(self, request, reply):
        """The very shape of the first request after a reconnection: one input register."""
        if request[1] == 4 and reply[2] == 2:
            false = reply[:3] + (999).to_bytes(2)
            return false + crc(false)
        return b""


class ScpiLine(SerialLine):
    def request_size(self, received):
        return received.find(b"\n") + 1

    def ask(self, request):
        self._socket.sendall(request)
        return self._replies.readline().replace(b"\n", b"\r\n") if b"?" in request else b""

    def falsified(self, request, reply):
        if request.startswith(b"READ?"):
            return re.sub(rb"\+\d\.\d+E\+01", b"+9.99000000E+01", reply)
        return b""
