"""LabVIEW measurement files (.lvm): segments, each under a header that says when it began."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.files.rows import Row, tidy, trimmed
from thermorig.daq.files.table_head import Head, make_head

FORM = "LabVIEW"
_X = "X_Value"
_END = "***End_of_Header***"
_OVERLAP_S = 60.0
"""By which a segment's stamp may come before the end of the last."""


def labview_head(path: Path, rows: list[Row]) -> Head | None:
    if not any(cells[0] == "Writer_Version" and len(cells) > 1 for _, cells in rows[:5]):
        return None
    keys: dict[str, list[str]] = {}
    for row in rows:
        line, cells = row
        if cells[0].casefold() == _X.casefold():
            break
        keys[cells[0]] = cells[1:]
    else:
        raise InputError(f"{path}: is a LabVIEW file, but has no line that starts with {_X}.")
    if (keys.get("X_Dimension") or [""])[0] not in ("", "Time"):
        raise InputError(f"{path}: its X_Dimension is not Time, so it is no log of readings.")
    mark = (keys.get("Decimal_Separator") or [""])[0]
    units = ["s", *keys.get("Y_Unit_Label", ())]
    head = make_head(FORM, (line, cells), units, 0, mark if mark in (".", ",") else "")
    return replace(head, origin=_began(path, line, keys))


def labview_rows(
    path: Path, head: Head, rows: Iterable[Row], zone: tzinfo, fold: int
) -> Iterator[Row]:
    """From all the file's rows, those of values, with the seconds since `head.origin` first."""
    keys: dict[str, list[str]] = {}
    other_xs = [place for place, name in enumerate(head.cells) if place and name == _X]
    in_header, count, zero_s, x0_s, at_s = True, 0, 0.0, 0.0, 0.0
    for line, cells in rows:
        first = cells[0].strip()
        if first == head.cells[0]:
            if trimmed(tidy(cells)) != head.cells:
                raise InputError(f"{path}:{line}: the channels change here. Split the file.")
            began, in_header, count = _began(path, line, keys), False, 0
            zero_s = 0.0
            if began and head.origin:
                origin = head.origin.replace(tzinfo=zone, fold=fold)
                zero_s = _since_s(origin, began.replace(tzinfo=zone, fold=fold), at_s)
            x0_s = _shared(path, line, keys, "X0") if began and "X0" in keys else 0.0
        elif in_header or first in ("Channels", "Notes", _END):
            keys[first], in_header = tidy(cells[1:]), True
        else:
            if any(
                x.strip() not in ("", first) for x in (cells[p] for p in other_xs if p < len(cells))
            ):
                raise InputError(
                    f"{path}:{line}: its channels have times of their own. Save one X column."
                )
            if not first:
                at_s = zero_s + count * _shared(path, line, keys, "Delta_X")
            else:
                try:
                    at_s = zero_s + float(first.replace(",", ".")) - x0_s
                except ValueError:
                    yield line, cells
                    continue
            count += 1
            rest = cells[1:] + [""] * (
                len(cells) == len(head.cells) - 1 and head.cells[-1] == "Comment"
            )
            yield line, [f"{at_s:.6f}".replace(".", head.decimal_mark or "."), *rest]


def _since_s(origin: datetime, began: datetime, last_s: float) -> float:
    """Across a change of summer time. In the repeated hour, the pass that follows on `last_s`."""
    early_s, late_s = (b.timestamp() - origin.timestamp() for b in (began, began.replace(fold=1)))
    return early_s if early_s > last_s - _OVERLAP_S else late_s


def _shared(path: Path, line: int, keys: dict[str, list[str]], key: str) -> float:
    try:
        (value,) = {float(cell.replace(",", ".")) for cell in keys.get(key, ()) if cell}
    except ValueError:
        raise InputError(
            f"{path}:{line}: the header above needs one {key}, the same for every channel."
        ) from None
    return value


def _began(path: Path, line: int, keys: dict[str, list[str]]) -> datetime | None:
    if not (keys.get("Date") and keys.get("Time")):
        return None
    day, time = keys["Date"][0], keys["Time"][0]
    try:
        return datetime.fromisoformat(f"{day.replace('/', '-')}T{time}")
    except ValueError:
        raise InputError(
            f"{path}:{line}: can't read '{day} {time}' in the header above. "
            "LabVIEW writes it like 2026/02/15 08:00:00."
        ) from None
