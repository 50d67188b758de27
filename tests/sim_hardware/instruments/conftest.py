"""A tiny model, and clients for the rig that each test serves on loopback."""

import socket
import struct
import threading
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
import pyvisa
from pymodbus.client import ModbusTcpClient

from thermorig.sim_hardware.rig import SimulatedRig

START = datetime(2025, 2, 15, 6, tzinfo=UTC)
PATIENCE_S = 20


class FakeModel:
    """`seconds` counts the ticks. Every other signal stays where the test puts it."""

    actuators = ("damper",)

    def __init__(self, signals):
        self.commands = {}
        self.signals = {"seconds": 0.0, **signals}
        self.jammed = set()
        self.revision = 0

    def tick(self):
        self.signals["seconds"] += 1
        if self.signals["seconds"] % 5 == 0:
            self.revision += 1

    def set(self, **signals):
        self.signals.update(signals)
        self.revision += 1

    def save(self):
        return {"signals": dict(self.signals), "revision": self.revision}

    def restore(self, state):
        self.signals.update(state["signals"])
        self.revision = state["revision"]


class Wire:
    """A raw socket, for exact bytes."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._received = b""

    def close(self):
        self.socket.close()

    def _more(self):
        data = self.socket.recv(2**16)
        if not data:
            raise ConnectionError("closed")
        self._received += data

    def take(self, size):
        while len(self._received) < size:
            self._more()
        data, self._received = self._received[:size], self._received[size:]
        return data

    def line(self):
        while b"\n" not in self._received:
            self._more()
        return self.take(self._received.index(b"\n") + 1)[:-1].decode("latin-1")

    def send(self, *lines):
        self.socket.sendall("".join(line + "\n" for line in lines).encode("latin-1"))

    def ask(self, *lines):
        self.send(*lines)
        return self.line()

    def numbers(self, *lines):
        return [float(text) for text in self.ask(*lines).split(",")]

    def errors(self, *lines):
        """The codes in the error queue after these lines, none of which may give a reply."""
        self.send(*lines)
        return list(iter(lambda: int(self.ask("SYST:ERR?").split(',"')[0]), 0))

    def exchange(self, request_hex):
        """A Modbus request and its reply, without their headers."""
        request = bytes.fromhex(request_hex)
        self.socket.sendall(struct.pack(">HHHB", 7, 0, len(request) + 1, 9) + request)
        transaction, protocol, length, unit = struct.unpack(">HHHB", self.take(7))
        assert (transaction, protocol, unit) == (7, 0, 9)
        return self.take(length - 1).hex(" ")


class Served:
    """A rig with one instrument, called "device"."""

    def __init__(self, stack, wiring, faults, seed, commands, signals):
        self._stack = stack
        self.model = FakeModel(signals)
        self.model.commands.update(dict.fromkeys(commands, 0.0))
        self.rig = SimulatedRig(
            self.model, {"device": wiring}, start=START, seed=seed, faults=faults
        )
        stack.callback(self.rig.close)
        self.address = self.rig.serve()["device"]
        self.port = int(self.address.removesuffix("::SOCKET").rpartition(":")[2])

    def settle(self):
        """Return once the rig has handled all that was sent."""
        self.rig.advance_to(self.rig.elapsed_s)

    def wire(self):
        wire = Wire(self.port)
        self._stack.callback(wire.close)
        return wire

    def modbus(self):
        client = ModbusTcpClient("127.0.0.1", port=self.port, timeout=PATIENCE_S, retries=0)
        return self._stack.enter_context(client)

    def visa(self):
        resource = pyvisa.ResourceManager("@py").open_resource(
            self.address, read_termination="\n", timeout=PATIENCE_S * 1000
        )
        return self._stack.enter_context(resource)


@pytest.fixture
def serve():
    """`serve(wiring, **signals)`. Fails the test that leaves a thread behind."""
    threads = set(threading.enumerate())
    with ExitStack() as stack:
        yield lambda wiring, faults=(), seed=1, commands=(), **signals: Served(
            stack, wiring, faults, seed, commands, signals
        )
    assert set(threading.enumerate()) <= threads
