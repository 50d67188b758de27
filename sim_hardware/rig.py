"""A model behind simulated instruments, on a time that its caller advances."""

import math
import threading
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any

from thermorig.sim_hardware.fault_schedule import Episode, FaultSchedule
from thermorig.sim_hardware.faults import Fault, TargetType, check_fault
from thermorig.sim_hardware.instruments.instrument import Instrument
from thermorig.sim_hardware.instruments.link import Link
from thermorig.sim_hardware.instruments.modbus.coupler import Coupler
from thermorig.sim_hardware.instruments.modbus.plain import PlainDevice
from thermorig.sim_hardware.instruments.modbus.plc import Plc
from thermorig.sim_hardware.instruments.scpi.generic import GenericScpi
from thermorig.sim_hardware.instruments.scpi.hp75000 import Hp75000
from thermorig.sim_hardware.instruments.scpi.keysight import Keysight
from thermorig.sim_hardware.instruments.server import Server
from thermorig.sim_hardware.models.model import Model
from thermorig.sim_hardware.wiring import (
    CouplerWiring,
    LoggerWiring,
    ModbusWiring,
    OpcUaWiring,
    PlcWiring,
    ScpiWiring,
    Wiring,
    WiringError,
)
from thermorig.sim_hardware.world import World


class SimulatedRig:
    """Has no clock of its own. Any thread may call any method: one lock guards all state.

    Whatever has reached an instrument's socket is handled before time moves or a fault changes,
    so the outcome does not depend on when the server threads get to run.
    """

    def __init__(
        self,
        model: Model,
        wiring: Mapping[str, Wiring],
        *,
        start: datetime,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        self._lock = threading.Lock()
        self._world = World(model, start, seed)
        self._ticks = 0
        self._instruments = {name: _build(wired, self._world) for name, wired in wiring.items()}
        self._links = {
            name: Link(name, instrument, self._world)
            for name, instrument in self._instruments.items()
        }
        self._servers: dict[str, Server] = {}
        self._probes = [probe for each in self._instruments.values() for probe in each.probes]
        self._counters = [probe for probe in self._probes if probe.sensor.kind == "count"]
        self.targets: dict[TargetType, Collection[str]] = {
            "instrument": set(wiring),
            "channel": {probe.sensor.channel for probe in self._probes},
            "actuator": model.actuators,
        }
        self._unpowered = set(wiring)
        self._schedule = FaultSchedule()
        for fault in faults:
            self._schedule.add(Episode(fault, check_fault(fault, self.targets)))
        self._update_faults()

    def serve(
        self, ports: Mapping[str, int] | None = None, *, in_lockstep: bool = False
    ) -> dict[str, str]:
        """Listen on loopback, on free ports unless given. Returns each instrument's address.

        `in_lockstep` is for a client that calls `withholding` after each request, which answers
        it. Waking another thread for each request would cost more than the whole simulation.
        """
        ports = ports or {}
        if unknown := ports.keys() - self._links.keys():
            raise WiringError(f"No instrument is called {min(unknown)!r}.")
        if self._servers:
            raise RuntimeError("The rig is already being served.")
        addresses = {}
        try:
            for name, link in self._links.items():
                server = Server(name, link, self._lock, ports.get(name, 0), lazy=in_lockstep)
                self._servers[name] = server
                addresses[name] = self._instruments[name].address.format(port=server.port)
        except BaseException:
            self.close()
            raise
        return addresses

    def close(self) -> None:
        """Stop serving, and leave no thread or socket."""
        with self._lock:
            servers, self._servers = self._servers, {}
        for server in servers.values():
            server.stop()

    @property
    def elapsed_s(self) -> float:
        return self._world.now_s

    def advance_to(self, elapsed_s: float) -> None:
        """Run everything up to and including that time. An earlier time changes nothing."""
        if not math.isfinite(elapsed_s):
            raise ValueError(f"Can't advance to {elapsed_s} s.")
        with self._lock:
            self._catch_up()
            if elapsed_s <= self._world.now_s:
                return
            while (due_s := self._next_event_s()) <= elapsed_s:
                self._run_ticks(math.ceil(due_s) - 1)
                self._run_event(max(due_s, self._world.now_s))
            self._run_ticks(math.floor(elapsed_s))
            self._world.now_s = float(elapsed_s)

    def inject(self, fault: Fault) -> None:
        """Add a fault, or raise `FaultError`. Its `at_s` counts from the start, and may be past."""
        episode = Episode(fault, check_fault(fault, self.targets))
        with self._lock:
            self._catch_up()
            self._schedule.add(episode)
            self._update_faults()

    def clear_faults(self) -> None:
        """End every fault, and cancel those still to come."""
        with self._lock:
            self._catch_up()
            self._schedule.clear()
            self._update_faults()

    def active_faults(self) -> list[Fault]:
        with self._lock:
            return [episode.fault for episode in self._schedule.active]

    def withholding(self, instrument: str) -> bool:
        """Whether a request just sent, or sent now, gets no complete reply."""
        with self._lock:
            if instrument in self._servers:
                self._servers[instrument].catch_up()
            return self._links[instrument].withholding

    def save(self) -> dict[str, Any]:
        """All state but the connections, as data that `json.dumps` takes."""
        with self._lock:
            self._catch_up()
            return {
                "elapsed_s": self._world.now_s,
                "model": self._world.model.save(),
                "faults": self._schedule.save(),
                "unpowered": sorted(self._unpowered),
                "instruments": {name: each.save() for name, each in self._instruments.items()},
                "probes": {
                    probe.sensor.channel: state for probe in self._probes if (state := probe.save())
                },
            }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on as the rig that saved `state` would have. Its faults replace this rig's."""
        with self._lock:
            self._catch_up()
            self._world.now_s = state["elapsed_s"]
            self._ticks = math.floor(self._world.now_s)
            self._world.model.restore(state["model"])
            self._schedule.restore(state["faults"])
            self._unpowered = set(state["unpowered"])
            for probe in self._probes:
                probe.restore(state["probes"].get(probe.sensor.channel, {}))
            for name, instrument in self._instruments.items():
                instrument.restore(state["instruments"][name])
            self._update_faults()

    def _catch_up(self) -> None:
        for server in self._servers.values():
            server.catch_up()

    def _next_event_s(self) -> float:
        return min([self._schedule.due_s, *(link.due_s for link in self._links.values())])

    def _running_plcs(self) -> list[Plc]:
        return [
            instrument
            for name, instrument in self._instruments.items()
            if isinstance(instrument, Plc) and name not in self._unpowered
        ]

    def _run_ticks(self, last: int) -> None:
        """The seconds in which nothing else happens: nearly all of a run."""
        world, tick_model = self._world, self._world.model.tick
        steps = [probe.count_one_second for probe in self._counters]
        steps += [plc.cycle for plc in self._running_plcs()]
        for tick in range(self._ticks + 1, last + 1):
            tick_model()
            self._ticks, world.now_s = tick, float(tick)
            for step in steps:
                step()

    def _run_event(self, time_s: float) -> None:
        """Faults change after the model's tick and before the PLC's cycle, which sees them."""
        on_tick = time_s == self._ticks + 1
        self._world.now_s = float(time_s)
        if on_tick:
            self._ticks += 1
            self._world.model.tick()
            for probe in self._counters:
                probe.count_one_second()
        started = self._update_faults() if self._schedule.due_s <= time_s else []
        if on_tick:
            for plc in self._running_plcs():
                if plc not in started:
                    plc.cycle()
        for link in self._links.values():
            link.run_due()

    def _update_faults(self) -> list[Instrument]:
        """Hand each target its faults. Returns the instruments that have just powered up."""
        for episode in self._schedule.update(self._world.now_s):
            name = episode.fault.target
            if episode.fault.kind == "reboot" and name not in self._unpowered:
                self._unpowered.add(name)
                self._links[name].drop_connections()
                self._instruments[name].power_down()
        faults: defaultdict[tuple[TargetType, str], list[Episode]] = defaultdict(list)
        for episode in self._schedule.active:
            faults[episode.target_type, episode.fault.target].append(episode)
        jammed = self._world.model.jammed
        jammed.clear()
        jammed.update(name for type_, name in faults if type_ == "actuator")
        for probe in self._probes:
            probe.set_faults(faults["channel", probe.sensor.channel])
        started = []
        for name, instrument in self._instruments.items():
            episodes = faults["instrument", name]
            self._links[name].set_faults(episodes)
            instrument.probes_changed()
            if name in self._unpowered and all(each.fault.kind != "reboot" for each in episodes):
                self._unpowered.remove(name)
                instrument.power_up()
                started.append(instrument)
        return started


def _build(wiring: Wiring, world: World) -> Instrument:
    match wiring:
        case LoggerWiring(model="HP75000"):
            return Hp75000(wiring, world)
        case LoggerWiring():
            return Keysight(wiring, world)
        case CouplerWiring():
            return Coupler(wiring, world)
        case ModbusWiring():
            return PlainDevice(wiring, world)
        case PlcWiring():
            return Plc(wiring, world)
        case ScpiWiring():
            return GenericScpi(wiring, world)
        case OpcUaWiring():
            from thermorig.sim_hardware.instruments.opcua import OpcUaPlc  # asyncua loads slowly

            return OpcUaPlc(wiring, world)
