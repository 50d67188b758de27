"""Columns of text as readings: a number, or the reason why there is none."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import nan

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.files.decimals import parse_number
from thermorig.daq.files.table_head import plain_unit
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.columns import Column
from thermorig.daq.quality import Quality
from thermorig.daq.sensors.converter import Floats, Qualities

OTHER_MARK = {".": ",", ",": "."}
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_OVERLOAD = 1e30
"""SCPI loggers write 9.9E+37."""
_MARKERS = {
    Quality.MISSED: re.compile(r"|[-–—]{1,3}|[-+]?nan|#?n/?a|null|none|no data"),
    Quality.RANGE: re.compile(
        r"[-+−]? ?(inf(inity)?|∞|ovld|ovl|o\.?l\.?|over(load|flow| ?range)?|under(flow| ?range)?)"
        r"|\+{4,}|-{4,}"
    ),
    Quality.OPEN: re.compile(r"burn ?out|open( ?t/?c)?"),
}
_SWITCH = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NO_VALUE = (-9999.0, -9999.9, -99999.0)
_CAMPBELL_OVERLOAD = (7999.0, -7999.0, 6999.0, -6999.0)


@dataclass(frozen=True)
class Notation:
    decimal_mark: str = "."
    has_thousands: bool = False
    """Whether the other mark separates them."""


class CellReader:
    def __init__(self, form: str, missing: Sequence[str] = ()) -> None:
        self.notations: dict[Column, Notation] = {}
        self._missing_words = {word.casefold() for word in missing}
        self.no_values = list(_NO_VALUE)
        for word in missing:
            with suppress(ValueError):
                self.no_values.append(float(word.replace(",", ".")))
        self._overloads = _CAMPBELL_OVERLOAD if "TOA5" in form else ()

    def readings(
        self, batch: Batch, column: Column, states: Sequence[str]
    ) -> tuple[Floats, Qualities]:
        values, quality = self.numbers(batch, column, states)
        quality[(abs(values) >= _OVERLOAD) | np.isin(values, self._overloads)] = Quality.RANGE
        quality[np.isin(values, self.no_values)] = Quality.MISSED
        values[quality != 0] = nan
        return values, quality

    def numbers(
        self, batch: Batch, column: Column, states: Sequence[str] = ()
    ) -> tuple[Floats, Qualities]:
        cells, notation = batch.column(column.place), self.notations.get(column, Notation())
        plain = cells
        if notation.decimal_mark == ",":
            plain = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
        try:
            plain[:1].cast(pa.float64())  # failing on a whole column of text is slow
            values = np.array(plain.cast(pa.float64()))
        except pa.ArrowInvalid:
            plain = pc.if_else(pc.match_substring_regex(plain, _PLAIN), plain, "nan")
            values = np.array(plain.cast(pa.float64()))
        quality = np.zeros(len(values), np.uint8)
        if len(odd := np.flatnonzero(np.isnan(values))):
            coded = cells.take(odd).dictionary_encode()
            texts = coded.dictionary.to_pylist()
            read = np.array([self._one(text, column.unit, states, notation) for text in texts])
            values[odd], quality[odd] = read[np.asarray(coded.indices)].T
        return values, quality

    def _one(
        self, cell: str, unit: str, states: Sequence[str], notation: Notation
    ) -> tuple[float, int]:
        word = (cell := cell.translate(_FULL_WIDTH)).casefold()
        if word in self._missing_words:
            return nan, Quality.MISSED
        words = _SWITCH | {state.casefold(): float(place) for place, state in enumerate(states)}
        if word in words:
            return words[word], Quality.GOOD
        for quality, pattern in _MARKERS.items():
            if pattern.fullmatch(word):
                return nan, quality
        if (parts := re.fullmatch(r"(.*?\d)\s*([^\d\s.,].*)", cell)) and unit:
            cell = parts[1] if plain_unit(parts[2]) == unit else cell
        marks, other = notation.decimal_mark, OTHER_MARK[notation.decimal_mark]
        if notation.has_thousands:
            if re.fullmatch(rf"[-+−]? *[1-9]\d{{0,2}}([{other}]\d{{3}})+", cell):
                cell = cell.replace(other, "")
        elif not re.search(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\deE])", cell):
            marks += other  # it will do too, where it can't be one of thousands
        for mark in marks:
            with suppress(ValueError):
                return parse_number(cell, mark), Quality.GOOD
        return nan, Quality.GARBLED
