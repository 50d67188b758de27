"""What the channels would have read if one systematic error had been a little different."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.blocks import Integral
from thermorig.daq.expressions.program import evaluate_columns
from thermorig.daq.sensors.accuracy import ErrorSource
from thermorig.daq.sensors.converter import Floats


class Perturbation:
    """Derived channels follow their inputs. Logic does not: what the rig did is a fact."""

    def __init__(self, bench: Bench, wanted: Iterable[str]) -> None:
        self._bench = bench
        self.names = set(wanted)
        """Those, and all that they are derived from."""
        derived = [s for s in bench.statements if bench.variables[s.name].kind == "derived"]
        for statement in reversed(derived):
            if statement.name in self.names:
                self.names.update(statement.code.names, statement.code.recalled.values())
        self._statements = [statement for statement in derived if statement.name in self.names]
        self._carried: dict[tuple[int, float, str], tuple[float, float]] = {}
        """By case and running integral: the last known time of the slice before, and its shift."""

    def needs_lead_in(self, columns: Mapping[int, Any], times_s: Floats, rows: int) -> bool:
        """Whether a window that was full in the last `rows` does not fill from these columns."""
        for statement in self._statements:
            if statement.code.blocks and not np.isnan(columns[statement.slot][-rows:]).all():
                again = evaluate_columns(statement, self._bench.symbols, columns, times_s)
                if np.isnan(again[-rows:]).all():
                    return True
        return False

    def cases(
        self, sources: Iterable[ErrorSource], columns: Mapping[int, Any], times_s: Floats
    ) -> Iterator[dict[int, Any]]:
        """For each source, one deviation up and one down: the columns that change, by slot."""
        symbols = self._bench.symbols
        nominal: dict[str, Floats] = {}
        for number, source in enumerate(sources):
            for sign in (1.0, -1.0):
                slots = {
                    name: symbols[name].slot for name in self.names.intersection(source.variables)
                }
                changed = {slot: source.applied(columns[slot], sign) for slot in slots.values()}
                for statement in self._statements:
                    if slots.keys().isdisjoint(
                        [*statement.code.names, *statement.code.recalled.values()]
                    ):
                        continue
                    if statement.name not in nominal:
                        nominal[statement.name] = evaluate_columns(
                            statement, symbols, columns, times_s
                        )
                    moved = evaluate_columns(
                        statement, symbols, ChainMap(changed, dict(columns)), times_s
                    )
                    # As a shift of the logged value, whose timers and windows know the past.
                    shift = moved - nominal[statement.name]
                    if Integral in statement.code.blocks:
                        self._carry((number, sign, statement.name), times_s, shift)
                    shift = _from_the_start(shift)
                    changed[statement.slot] = columns[statement.slot] + shift
                    slots[statement.name] = statement.slot
                yield changed

    def _carry(self, key: tuple[int, float, str], times_s: Floats, shift: Floats) -> None:
        """An integral since the start keeps the error of earlier slices, which overlap this one."""
        known = np.flatnonzero(~np.isnan(shift))
        if known.size:
            if key in self._carried:
                at_s, before = self._carried[key]
                place = min(int(np.searchsorted(times_s, at_s)), known[-1])
                # In a gap, or a window that has yet to fill, the first known row stands in.
                shift += before - shift[known[np.searchsorted(known, place)]]
            self._carried[key] = times_s[known[-1]], shift[known[-1]]


def _from_the_start(shift: Floats) -> Floats:
    """Until a window has filled again, its first known shift stands in: the error was there too."""
    known = np.flatnonzero(~np.isnan(shift))
    if known.size:
        shift[: known[0]] = shift[known[0]]
    return np.nan_to_num(shift)
