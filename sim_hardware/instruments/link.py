"""The wire between an instrument and its clients, where instrument faults are made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

from thermorig.sim_hardware.fault_schedule import Episode
from thermorig.sim_hardware.instruments.instrument import FramingError, Instrument, Unfinished
from thermorig.sim_hardware.instruments.server import Connection
from thermorig.sim_hardware.noise import moment_key, stream_key
from thermorig.sim_hardware.world import World

DEFAULT_DELAY_S = 10.0
MAX_QUEUED_BYTES = 2**18
_ALWAYS_SILENCING = frozenset({"offline", "reboot", "half_open", "slow", "late", "cut"})


@dataclass
class _Client:
    connection: Connection
    dead: bool
    received: bytearray = field(default_factory=bytearray)
    unfinished: Unfinished | None = None
    delayed: bytes = b""
    delayed_until_s: float = math.inf


class Link:
    def __init__(self, name: str, instrument: Instrument, world: World) -> None:
        self._instrument = instrument
        self._world = world
        self._stream = stream_key(world.seed, name, "wire")
        self._silencing = _ALWAYS_SILENCING | instrument.silencing_faults
        self._clients: dict[Connection, _Client] = {}
        self._episodes: Sequence[Episode] = ()
        self._faults: dict[str, Episode] = {}
        self._reconnected = True

    @property
    def withholding(self) -> bool:
        if not self._silencing.isdisjoint(self._faults):
            return True
        # A dead connection counts until someone reconnects: its owner may never close it.
        return any(
            client.unfinished or client.delayed or (client.dead and not self._reconnected)
            for client in self._clients.values()
            if not client.connection.closed
        )

    @property
    def due_s(self) -> float:
        due_s = self._instrument.due_s
        for client in self._clients.values():
            due_s = min(due_s, client.delayed_until_s)
        return due_s

    def run_due(self) -> None:
        now_s = self._world.now_s
        for client in self._clients.values():
            if client.delayed_until_s <= now_s:
                self._send_delayed(client)
        if self._instrument.due_s <= now_s:
            self._instrument.run_due()
            self._resume()

    def set_faults(self, episodes: Sequence[Episode]) -> None:
        self._episodes = episodes
        self._faults = {each.fault.kind: each for each in episodes if each.struck_s is None}
        if self._unreachable:
            self.drop_connections()
        elif "half_open" in self._faults:
            self._reconnected = False
            self._clients = {each: _Client(each, dead=True) for each in self._clients}

    def drop_connections(self) -> None:
        for connection in self._clients:
            connection.reset()
        self._clients = {}

    def opened(self, connection: Connection) -> None:
        if self._unreachable:
            connection.reset()
            return
        dead = "half_open" in self._faults
        self._reconnected = not dead
        self._clients = {each: client for each, client in self._clients.items() if not each.closed}
        self._clients[connection] = _Client(connection, dead)

    def received(self, connection: Connection, data: bytes) -> None:
        client = self._clients[connection]
        if client.dead:
            return
        client.received += data
        self._answer_queued(client)
        if len(client.received) > MAX_QUEUED_BYTES:
            connection.reset()
        self._resume()  # this client may have ended the scan that another waits for

    @property
    def _unreachable(self) -> bool:
        return "offline" in self._faults or "reboot" in self._faults

    def _answer_queued(self, client: _Client) -> None:
        while client.received and client.unfinished is None and not client.connection.closed:
            try:
                request = self._instrument.take_request(client.received)
            except FramingError:
                client.connection.reset()
                return
            if request is None:
                return
            if client.delayed:
                self._send_delayed(client)
            if failure := self._faults.get("exception"):
                code = None if failure.fault.value is None else int(failure.fault.value)
                self._reply(client, self._instrument.refuse(request, code))
            else:
                self._reply(client, self._instrument.answer(request))

    def _resume(self) -> None:
        for client in self._clients.values():
            if client.unfinished and not client.connection.closed:
                unfinished, client.unfinished = client.unfinished, None
                self._reply(client, unfinished.resume())
                self._answer_queued(client)

    def _reply(self, client: _Client, reply: bytes | Unfinished) -> None:
        if isinstance(reply, Unfinished):
            client.unfinished = reply
        elif reply and self._faults:
            self._reply_badly(client, reply)
        elif reply:
            client.connection.send(reply)

    def _reply_badly(self, client: _Client, reply: bytes) -> None:
        now_s = self._world.now_s
        if "garbage" in self._faults:
            junk = Random(self._stream ^ moment_key(now_s)).randbytes(max(len(reply), 8))
            reply = self._instrument.garble(junk)
        if "cut" in self._faults:
            reply = reply[: len(reply) // 2]
        delay = self._faults.get("late") or self._faults.get("slow")
        if delay is None:
            client.connection.send(reply)
            return
        client.delayed = reply
        client.delayed_until_s = now_s + (delay.fault.value or DEFAULT_DELAY_S)
        if delay.fault.kind == "late":
            delay.struck_s = now_s
            self.set_faults(self._episodes)

    def _send_delayed(self, client: _Client) -> None:
        client.connection.send(client.delayed)
        client.delayed, client.delayed_until_s = b"", math.inf
