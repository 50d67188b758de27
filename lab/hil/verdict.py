"""The outcome of a test with the PLC in the loop."""

from dataclasses import asdict, dataclass, field
from typing import Any

from thermorig.daq.durations import format_duration
from thermorig.lab.hil.comparison import Disagreement


@dataclass
class Verdict:
    tolerance_s: int
    compared_s: int = 0
    missed_cycles: int = 0
    longest_shift_s: int = 0
    disagreements: list[Disagreement] = field(default_factory=list)
    rule_count: int = 0
    unexercised: list[tuple[str, str]] = field(default_factory=list)
    """An actuator, and the words of its rule."""
    reason: str = ""
    """Why it was aborted, if it was."""
    notes: list[str] = field(default_factory=list)

    @property
    def status(self) -> str:
        return "aborted" if self.reason else "failed" if self.disagreements else "passed"

    def as_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "reason": self.reason,
            "compared": self.compared_s,
            "tolerance": self.tolerance_s,
            "longest_shift": self.longest_shift_s,
            "missed_cycles": self.missed_cycles,
            "disagreements": [
                {key.removesuffix("_s"): value for key, value in asdict(each).items()}
                for each in self.disagreements
            ],
            "unexercised": [{"actuator": name, "rule": rule} for name, rule in self.unexercised],
            "notes": self.notes,
        }

    def lines(self) -> list[str]:
        count = len(self.disagreements)
        lines = [
            f"{self.status.capitalize()}: {count or 'no'} disagreement{'s' * (count > 1)} beyond "
            f"{self.tolerance_s} s in {format_duration(self.compared_s)}. {self.reason}".strip(),
            *(f"  {describe(each)}" for each in self.disagreements),
            f"Longest shift let pass: {self.longest_shift_s} s. "
            f"Cycles not seen: {self.missed_cycles}.",
            f"Rules exercised: {self.rule_count - len(self.unexercised)} of {self.rule_count}.",
        ]
        lines += [f"  never exercised: {name}: {rule}" for name, rule in self.unexercised]
        return lines + self.notes


def describe(found: Disagreement) -> str:
    step = f" ({found.step})" if found.step else ""
    return (
        f"at {found.at_s} s{step}, for {found.for_s} s: {found.name} is '{found.plc}' in the PLC, "
        f"and should be '{found.expected}'"
    )
