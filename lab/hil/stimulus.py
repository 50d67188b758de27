"""What the PLC is given each second: from the physics, a scenario or a recorded run."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from pathlib import Path

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.daq.written_times import parse_start
from thermorig.lab.hil.scenario import Step
from thermorig.sim_hardware.models.model import Model


class Stimulus:
    """A model's signals, under the inputs that a scenario gives."""

    def __init__(self, bench: Bench, model: Model | None, steps: Sequence[Step] = ()) -> None:
        self._bench, self._model = bench, model
        self._steps = steps or [Step("", 0, {}, {})]
        self._ends_s = [step.end_s for step in self._steps[:-1]]
        self._signals = plc_signals(bench)
        self.now_s = 0
        self.duration_s: float = steps[-1].end_s if steps else math.inf

    @property
    def step(self) -> Step:
        return self._steps[bisect_right(self._ends_s, self.now_s)]

    def inputs(self) -> dict[str, float]:
        model = self._model
        felt = {name: model.signals[key] for name, key in self._signals.items()} if model else {}
        return felt | dict(self.step.inputs)

    def settings(self) -> dict[str, float]:
        return dict(self.step.settings)

    def tick(self, outputs: Mapping[str, float]) -> None:
        """One second passes, with the PLC's outputs driving the model."""
        self.now_s += 1
        if self._model:
            for name, output in self._bench.outputs.items():
                self._model.commands[output.sim_command] = outputs[name]
            self._model.tick()


class Recorded(Stimulus):
    """A run's readings and parameters. Its manual overrides and safe mode are left out."""

    def __init__(
        self, bench: Bench, folder: Path, start: str | None, fixed: Mapping[str, float]
    ) -> None:
        from thermorig.lab.replay.playback import play_record
        from thermorig.lab.replay.record import changes_only, open_record

        record = open_record(folder, bench.path)[0]
        if missing := [name for name in plc_signals(bench) if not record.has(name)]:
            raise InputError(
                f"{folder}: did not record these inputs of the PLC: {', '.join(missing)}."
            )
        super().__init__(bench, model := play_record(record, bench))
        self._signals = {name: name for name in self._signals}
        self._first_s = (
            0 if start is None else math.floor(_moment(bench, start) - record.start.timestamp())
        )
        if not 0 <= self._first_s < record.end_s:
            first, last = (f"{record.moment(at_s):%Y-%m-%dT%H:%M:%S}" for at_s in (0, record.end_s))
            raise InputError(
                f"{folder}: has nothing to play from there. It runs from {first} to {last}."
            )
        model.restore({"now_s": self._first_s, "commands": {}})
        self.duration_s = math.floor(record.end_s) - self._first_s
        histories = {
            name: changes_only(record.times_s, record.values(name))
            for name in bench.parameters
            if bench.variables[name].kind == "parameter" and name not in fixed
        }
        self._parameters = {name: steps for name, steps in histories.items() if len(steps.values)}

    def settings(self) -> dict[str, float]:
        at_s = self._first_s + self.now_s
        return {name: float(steps.at(at_s)) for name, steps in self._parameters.items()}


def plc_signals(bench: Bench) -> dict[str, str]:
    """By each input that the PLC can convert, and so be forced: the model's name for it."""
    return {
        name: channel.sim_signal
        for name, channel in bench.channels.items()
        if channel.wire.instrument == bench.plc and channel.conversion.law == "direct"
    }


def _moment(bench: Bench, written: str) -> float:
    moment = parse_start(written)
    return (moment if moment.tzinfo else moment.replace(tzinfo=bench.zone)).timestamp()
