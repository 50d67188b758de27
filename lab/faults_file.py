"""The faults file: what goes wrong in a rehearsal, and when."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import Field

from thermorig.daq.bench.model import Bench
from thermorig.daq.files.document import Document, Duration, Table
from thermorig.sim_hardware.faults import Fault, TargetType, check_fault


class FaultTable(Table):
    at: Duration = 0.0
    for_: Duration | None = Field(None, alias="for")
    target: str
    kind: str
    value: float | None = None


class FaultsTable(Table):
    title: str = ""
    fault: list[Any] = Field(default_factory=list)


def read_faults(path: Path, bench: Bench, actuators: Collection[str]) -> list[Fault]:
    document = Document(path)
    top = document.table(FaultsTable, document.data)
    targets: dict[TargetType, Collection[str]] = {
        "instrument": bench.instruments.keys(),
        "channel": bench.channels.keys(),
        "actuator": actuators,
    }
    faults = []
    for index, entry in enumerate(top.fault if top else ()):
        if table := document.table(FaultTable, entry, "fault", index):
            faults.append(Fault(table.at, table.for_, table.target, table.kind, table.value))
            with document.at("fault", index):
                check_fault(faults[-1], targets)
    document.raise_problems()
    return faults
