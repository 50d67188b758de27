"""The test itself. It is paced by the PLC's own cycle counter, not by this computer's clock."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from thermorig.daq.bench.model import SAFE_MODE, Bench
from thermorig.daq.errors import InputError, UnreachableError
from thermorig.drivers.errors import InstrumentError
from thermorig.drivers.modbus.points import as_float32
from thermorig.lab.hil.comparison import Comparison, Sample
from thermorig.lab.hil.forced_plc import LAPSE_S, ForcedPlc, Snapshot, terminal_name
from thermorig.lab.hil.reference import Reference
from thermorig.lab.hil.stimulus import Stimulus
from thermorig.lab.hil.verdict import Verdict
from thermorig.sim_hardware.models.model import ModelError

SETTLING_S = 300
_POLLS_PER_CYCLE = 20
_RATE_TOLERANCE, _RATE_AFTER_S = 0.1, 20.0
_LARGEST_FLOAT32 = 3.4e38


@dataclass(frozen=True)
class Plan:
    stimulus: Stimulus
    settings: Mapping[str, float]
    """Under those of the stimulus."""
    duration_s: float
    tolerance_s: int
    speed: float


class _AbortedError(Exception):
    pass


class _StoppedError(Exception):
    pass


class Trial:
    def __init__(self, bench: Bench, address: str, plan: Plan, tell: Callable[[str], None]) -> None:
        self._bench, self._plan, self._tell = bench, plan, tell
        self._plc = ForcedPlc(bench, address, plan.speed)
        self._reference = Reference(bench)
        self._comparison = Comparison(bench, plan.tolerance_s)
        self._verdict = Verdict(plan.tolerance_s, disagreements=self._comparison.disagreements)
        self._defaults = {name: p.default for name, p in bench.parameters.items()}
        self._cycle = 0
        self._stop_cause = ""

    def connect(self) -> str:
        """Only reads. Returns who answered."""
        try:
            identity = self._plc.open()
            self._plc.note_settings()
        except InstrumentError as error:
            raise UnreachableError(f"{self._bench.plc}: {error}") from None
        if self._plc.found.get(SAFE_MODE):
            raise InputError(
                f"{self._bench.plc} is in safe mode, which only an operator lifts. Once the rig is "
                "safe: thermorig run BENCH --set safe_mode=off --for 0s"
            )
        return identity

    def close(self) -> None:
        self._plc.close()

    def stop(self, cause: str) -> None:
        self._stop_cause = cause

    def run(self) -> Verdict:
        verdict = self._verdict
        self.connect()  # again: the question may have waited for long
        try:
            self._begin()
            self._settle()
            self._compare()
        except _StoppedError:
            if self._plan.duration_s < math.inf or verdict.compared_s <= verdict.tolerance_s:
                verdict.reason = f"Stopped by {self._stop_cause}."
        except InstrumentError as error:
            verdict.reason = f"{self._bench.plc}: {error}"
        except (_AbortedError, ModelError) as error:
            verdict.reason = str(error)
        finally:
            is_released = self._plc.release()
        if not is_released:
            warning = (
                f"The PLC could not be put back. Its forcing lapses within {LAPSE_S} s, but it may "
                "hold this test's parameters until the next `thermorig run`."
            )
            if verdict.status == "passed":  # a script would take exit status 0 for all clear
                verdict.reason = warning
            else:
                verdict.notes.append(warning)
        rules = self._reference.rules()
        verdict.rule_count, verdict.longest_shift_s = len(rules), self._comparison.longest_shift_s
        # One that decided for no longer than the tolerance could be missing and not show.
        verdict.unexercised = [(a, why) for a, why, for_s in rules if for_s <= verdict.tolerance_s]
        verdict.disagreements.sort(key=lambda found: found.at_s)
        return verdict

    def _given(self) -> tuple[dict[str, float], dict[str, float]]:
        """As the registers will hold them, so that both sides see the same numbers."""
        stimulus = self._plan.stimulus
        settings = {**self._defaults, **self._plan.settings, **stimulus.settings()}
        return _as_sent(stimulus.inputs()), _as_sent(settings)

    def _begin(self) -> None:
        given = self._given()
        self._plc.begin(*given)
        self._reference.give(*given)
        self._cycle = self._plc.cycle()
        self._timed_from = (time.monotonic(), self._cycle)

    def _settle(self) -> None:
        """The PLC has a past, so the first inputs are held until both sides agree."""
        self._tell("Holding the first inputs until the PLC and our logic are in the same state")
        waited_s = agreed_s = 0
        while agreed_s <= self._plan.tolerance_s + 1:
            shown, cycles = self._next_cycle()
            for _ in range(cycles):
                ours = self._reference.cycle()
            differing = self._comparison.differing(shown.values, ours)
            self._reference.adopt(shown.values)
            waited_s, agreed_s = waited_s + cycles, 0 if differing else agreed_s + 1
            if differing and waited_s >= SETTLING_S:
                self._verdict.notes.append(
                    f"After {SETTLING_S} s on the first inputs, these still differed: "
                    f"{', '.join(differing)}. If that is left from before, restart the PLC."
                )
                break
        self._comparison.add(Sample(-1, "", shown.values, ours), is_judged=False)

    def _compare(self) -> None:
        plan, verdict, stimulus = self._plan, self._verdict, self._plan.stimulus
        step, told = "", 0
        self._tell("Comparing")
        # It runs on for the tolerance, since the last seconds are judged by what follows them.
        while stimulus.now_s < plan.duration_s + plan.tolerance_s:
            if step != (step := stimulus.step.name):
                self._tell(f"{stimulus.now_s:6} s  {step}")
            given = self._given()
            self._plc.give(*given)
            late = self._plc.cycle() - self._cycle  # those cycles may have had the old inputs
            shown, cycles = self._next_cycle(after=late)
            if cycles > max(plan.tolerance_s, 1):
                raise _AbortedError(
                    f"{cycles} cycles of the PLC passed between two readings, which is more than "
                    "the tolerance. Is this computer or the link too busy, or the task not of 1 s?"
                )
            outputs = {n: shown.values[terminal_name(self._bench, n)] for n in self._bench.outputs}
            for place in range(cycles):
                if place == late:
                    self._reference.give(*given)
                ours = self._reference.cycle()
                self._reference.note_rules()
                stimulus.tick(outputs)
            self._comparison.add(Sample(stimulus.now_s - 1, step, shown.values, ours))
            verdict.missed_cycles += cycles - 1
            verdict.compared_s = int(min(stimulus.now_s, plan.duration_s))
            for found in verdict.disagreements[told:]:
                self._tell(f"{found.at_s:6} s  {found.name} disagrees")
            told = len(verdict.disagreements)

    def _next_cycle(self, after: int = 0) -> tuple[Snapshot, int]:
        """What the PLC shows once it has run again, and how many cycles it has run."""
        self._plc.beat()
        deadline = time.monotonic() + LAPSE_S * max(1.0, 1 / self._plan.speed)
        while (cycle := self._plc.cycle()) == self._cycle + after and not self._stop_cause:
            if time.monotonic() > deadline:
                raise _AbortedError("The PLC's cycle counter has stopped. Is it in RUN?")
            time.sleep(1 / self._plan.speed / _POLLS_PER_CYCLE)
        if self._stop_cause:
            raise _StoppedError
        shown = self._plc.snapshot(cycle)
        cycles, self._cycle = shown.cycle - self._cycle, shown.cycle
        if after < 0 or cycles <= after:
            raise _AbortedError("The PLC has restarted.")
        if not shown.is_forcing:
            raise _AbortedError("The PLC is not forcing its inputs: it has lapsed, or is refused.")
        self._check_rate()
        return shown, cycles

    def _check_rate(self) -> None:
        """Counting its cycles as seconds would hide a task of the wrong period."""
        since, first = self._timed_from
        elapsed_s, speed = time.monotonic() - since, self._plan.speed
        if speed < math.inf and elapsed_s > _RATE_AFTER_S / min(speed, 1.0):
            rate = (self._cycle - first) / elapsed_s
            if abs(rate / speed - 1) > _RATE_TOLERANCE:
                raise _AbortedError(
                    f"The PLC runs {rate:.2g} cycles a second, not {speed:g}. Set its task to 1 s."
                )


def _as_sent(values: Mapping[str, float]) -> dict[str, float]:
    return {n: as_float32(v) if abs(v) < _LARGEST_FLOAT32 else math.nan for n, v in values.items()}
