"""A long rehearsal of the solar wall under random faults, checked against the simulator's side."""

import random
from collections import Counter
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

from perf.measuring import row
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions
from thermorig.sim_hardware.faults import ACTUATOR_KINDS, CHANNEL_KINDS, INSTRUMENT_KINDS, Fault
from thermorig.sim_hardware.instruments.modbus.inputs import WiredInput
from thermorig.sim_hardware.instruments.scpi.meter import Sweep

DAYS, FAULTS = 30, 1000
_OPEN = -32768
_HOT_FOR_S = 13  # the debounce, the pause between motor phases, and a cycle


class Witness:
    """Sits inside the simulator, and knows nothing of the drivers or the logic."""

    def __init__(self, session: Session, scans: int) -> None:
        self._rig, self._model = session.simulation.rig, session.simulation.model
        channels = session.bench.channels
        self._places = {name: place for place, name in enumerate(channels)}
        terminals = {name: getattr(c.wire.place, "terminal", None) for name, c in channels.items()}
        self._at_terminal = {terminal: self._places[name] for name, terminal in terminals.items()}
        self._registers: dict[int, float] = {}
        self.sent = np.full((scans, len(channels)), np.nan)
        self.tally = Counter[str]()
        self._hot_s = self._blind_s = 0

    def measured(self, sweep: Sweep, numbers: list[float]) -> list[float]:
        places = [self._at_terminal[terminal] for terminal in sweep.channels]
        self.sent[round(self._rig.elapsed_s / 60), places] = numbers
        return numbers

    def sampled(self, wired: WiredInput, number: float) -> float:
        self._registers[self._places[wired.probe.sensor.channel]] = number
        return number

    def scanned(self, at_s: float) -> None:
        self.sent[round(at_s / 60), list(self._registers)] = list(self._registers.values())

    def check_interlocks(self) -> None:
        """Each second, on what reaches the motors."""
        commands, seen = self._model.commands, self._registers
        wall, room = (seen.get(self._places[name], 0) for name in ("plc_t_wall", "plc_t_room"))
        is_powered = "plc" not in self._rig._unpowered
        self._hot_s = (self._hot_s + 1) * (is_powered and (wall > 900 or wall == _OPEN))
        self._blind_s = (self._blind_s + 1) * (room == _OPEN)
        is_hot, is_blind = self._hot_s > _HOT_FOR_S, self._blind_s > 1
        self.tally["interlocked seconds"] += is_hot or is_blind
        self.tally["broken interlocks"] += bool(
            (commands["shutter_up"] and (is_hot or commands["shutter_down"]))
            or (commands["convector"] and is_blind)
        )


def _random_faults(session: Session, count: int, duration_s: float) -> list[Fault]:
    chance, bench, faults = random.Random(1), session.bench, []
    for _ in range(count):
        targets, kinds = chance.choices(
            [
                (list(bench.instruments), INSTRUMENT_KINDS),
                (list(bench.channels), CHANNEL_KINDS),
                (["plc_t_wall", "plc_t_room"], ("open", "value")),
                (list(session.simulation.model.actuators), ACTUATOR_KINDS),
            ],
            [5, 3, 1.5, 0.5],
        )[0]
        kind = chance.choice(kinds)
        value = {"value": 95, "drift": 2, "spike": 30, "slow": 90, "late": 70}.get(kind)
        times_s = chance.uniform(1, duration_s), chance.uniform(5, 900)
        faults.append(Fault(*times_s, chance.choice(targets), kind, value))
    return faults


def soak(folder: Path, duration_s: float, faults: int) -> tuple[Counter[str], list[list[int]]]:
    """What was found, and bytes, threads and open files at each tenth of the way."""
    session = Session(load_bench("solar-wall"), Request(folder, sim=SimOptions()))
    experiment, model = session.experiment, session.simulation.model
    witness, uses = Witness(session, round(duration_s / 60) + 1), []
    for fault in _random_faults(session, faults, duration_s):
        session.simulation.rig.inject(fault)

    def be_stubborn(scan) -> None:
        witness.scanned(scan.at_s)
        for name, state in (("shutter", "open"), ("convector", "on")) * (scan.at_s % 600 == 0):
            with suppress(InputError):
                experiment.set({name: state if scan.at_s % 7200 < 3600 else "auto"}, "operator")

    experiment.viewers.append(be_stubborn)
    measure, sample, tick = Sweep.measure, WiredInput.sample, model.tick
    with (
        patch.object(Sweep, "measure", lambda s, *a: witness.measured(s, measure(s, *a))),
        patch.object(WiredInput, "sample", lambda s, *a: witness.sampled(s, sample(s, *a))),
        patch.object(model, "tick", lambda: (witness.check_interlocks(), tick())),
    ):
        for tenth in range(1, 11):
            experiment.advance(duration_s * tenth / 10)
            process = psutil.Process()
            files = getattr(process, "num_fds", None) or process.num_handles
            uses.append([process.memory_info().rss, process.num_threads(), files()])
    session.close()

    run, tally = open_run(folder), witness.tally
    # The first scan shows registers that were filled before anyone watched.
    raw, sent = run.raw.to_numpy()[1:], witness.sent[1:]
    good = (run.quality[run.raw.columns] == "good").to_numpy()[1:]
    tally["good"], tally["missing"] = int(good.sum()), int((~good).sum())
    assert good.mean(axis=0).min() > 0.2, "a channel was hardly ever read, so nothing is shown"
    tally["wrong"] = int((good & ~np.isclose(raw, sent, rtol=1e-6, atol=0)).sum())  # as printed
    news = run.events.query("kind == 'instrument'").groupby("source")["new"]
    tally["repeated events"] = int((news.diff() == 0).sum())
    return tally, uses


def measure(scratch: Path) -> bool:
    tally, uses = soak(scratch / "run", DAYS * 86400, FAULTS)
    row(f"{DAYS} days, {FAULTS:,} faults: good readings", f"{tally['good']:,}")
    row("Readings marked missing", f"{tally['missing']:,}")
    row("Seconds under an interlock", f"{tally['interlocked seconds']:,}")
    names = ("wrong", "broken interlocks", "repeated events")
    met = [row(name.capitalize(), f"{tally[name]}", "0", not tally[name]) for name in names]
    for what, scale, slack, column in zip(
        ("Memory, MB", "Threads", "Open files"),
        (1e6, 1, 1),
        (50, 2, 4),
        zip(*uses, strict=True),
        strict=True,
    ):
        figures = [round(each / scale) for each in column]
        is_flat = max(figures[3:]) - max(figures[:3]) <= slack
        met.append(row(f"{what}, every 3 days", " ".join(map(str, figures)), "flat", is_flat))
    return all(met)
