"""What a campaign did: its steps, its checks, and the verdict."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from thermorig.daq.results import periods


@dataclass(frozen=True)
class Step:
    name: str
    start: pd.Timestamp
    end: pd.Timestamp
    depth: int
    is_group: bool
    outcome: str
    """Empty if it has not ended."""


@dataclass(frozen=True)
class Check:
    step: str
    name: str
    that: str
    passed: bool
    values: Mapping[str, float | None]


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "bad", "neutral"]
    word: str
    text: str


def read_steps(events: pd.DataFrame, end: pd.Timestamp) -> list[Step]:
    told: dict[str, dict[str, Any]] = {}
    for source, _, details in _of_kind(events, "step"):
        told.setdefault(source, {}).update(details)
    return [
        Step(
            period.name,
            period.start,
            period.end,
            told[period.name].get("depth", 0),
            told[period.name].get("is_group", False),
            told[period.name].get("outcome", ""),
        )
        for period in periods.steps(events, end)
    ]


def read_checks(events: pd.DataFrame) -> list[Check]:
    return [
        Check(
            source,
            details.get("name") or details.get("that") or message,
            details.get("that", ""),
            bool(details.get("passed")),
            details.get("values", {}),
        )
        for source, message, details in _of_kind(events, "check")
    ]


def _of_kind(events: pd.DataFrame, kind: str) -> list[tuple[str, str, dict[str, Any]]]:
    rows = events.loc[events["kind"] == kind, ["source", "message", "details"]].to_numpy()
    return [(source, message, json.loads(details or "{}")) for source, message, details in rows]


def verdict(info: Mapping[str, Any], checks: Sequence[Check]) -> Verdict:
    status, failed = info["status"], sum(not check.passed for check in checks)
    if len(checks) == 1:
        tally = f"Its one check {'failed' if failed else 'passed'}."
    elif failed:
        tally = f"{failed} of {len(checks)} checks failed."
    else:
        tally = f"All {len(checks)} checks passed." if checks else "No check was made."
    if status == "running":
        return Verdict("bad" if failed else "neutral", "In progress", f"So far: {tally}")
    if status == "completed" and not failed:
        return (
            Verdict("good", "Passed", tally) if checks else Verdict("neutral", "Completed", tally)
        )
    if checks and not failed:
        tally = "The checks made before the end passed."
    reason = str(info.get("reason") or "").rstrip(".")
    return Verdict(
        "bad" if failed or status in ("failed", "aborted", "crashed") else "neutral",
        "Failed" if status == "completed" else status.capitalize(),
        f"{tally} Reason: {reason}." if reason else tally,
    )
