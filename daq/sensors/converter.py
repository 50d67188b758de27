"""Converts all the channels of a scan at once, and judges each reading."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermorig.daq.quality import Quality
from thermorig.daq.sensors.conversion import IDENTITY, Conversion
from thermorig.daq.sensors.standards import platinum_ratio, thermocouple_mv

Floats = NDArray[np.float64]
Qualities = NDArray[np.uint8]

# At a long scan period, a few equal readings in a row can be chance.
_STUCK_REPEATS = 10
_LOST = np.inf
"""In place of a counter's last count, while its instrument is lost."""


class Converter:
    def __init__(self, conversions: Mapping[str, Conversion]) -> None:
        each = list(conversions.values())
        self._names = list(conversions)
        places = {name: place for place, name in enumerate(conversions)}

        def column(key: str) -> Any:
            return np.array([getattr(conversion, key) for conversion in each], dtype=float).T

        def having(law: str, letter: str | None = None) -> NDArray[np.intp]:
            return np.flatnonzero([c.law == law and letter in (None, c.letter) for c in each])

        self._scale, self._offset = column("scale"), column("offset")
        self._open_code, self._open_below = column("open_code"), column("open_below")
        self._overload_is_open = column("overload_is_open").astype(bool)
        self._signal_range = column("signal_range").reshape(2, -1)
        self._valid = column("valid").reshape(2, -1)
        self._stuck_after_s = column("stuck_after_s")
        stages = ([c.polynomial for c in each], [c.calibration for c in each])
        self._polynomials = [_padded(stage) for stage in stages if set(stage) != {IDENTITY}]
        self._rtds, self._pulses = having("rtd"), having("pulse")
        self._r0_ohm, self._wraps_at = (
            column("r0_ohm")[self._rtds],
            column("wraps_at")[self._pulses],
        )
        letters = sorted({c.letter for c in each if c.law == "thermocouple"})
        self._thermocouples = [(thermocouple_mv(t), having("thermocouple", t)) for t in letters]
        self._junction_c = np.array(
            [c.junction if isinstance(c.junction, int | float) else np.nan for c in each]
        )
        measured = {
            i: places[c.junction] for i, c in enumerate(each) if isinstance(c.junction, str)
        }
        self._compensated = np.array(list(measured), dtype=int)
        self._junctions = np.array(list(measured.values()), dtype=int)
        # Rounding drops the dust of binary arithmetic: 212 × 0.1 is 21.2.
        self._steps = np.array([1e4 if c.law in ("thermocouple", "rtd") else 1e12 for c in each])

        self._last_raw = np.full(len(each), np.nan)
        self._last_s = 0.0
        self._changed_s = np.zeros(len(each))
        self._repeats = np.zeros(len(each))

    def convert(self, raw: Floats, reasons: Qualities, now_s: float) -> tuple[Floats, Qualities]:
        """`reasons` is GOOD where the instrument answered, and otherwise says why it did not."""
        with np.errstate(all="ignore"):
            signal = raw * self._scale + self._offset
            given = reasons.copy()
            kept = raw.copy()
            if self._pulses.size:
                signal[self._pulses] = self._pulse_rates(raw, now_s, given)
                kept[self._pulses] = self._starting_counts(raw, reasons)
            same = raw == self._last_raw
            self._changed_s[~same] = now_s
            self._repeats = (self._repeats + 1) * same
            self._last_raw, self._last_s = kept, now_s
            values, quality = self._judge(raw, signal, given, self._junction_c)
            if self._junctions.size:
                junction_c = self._junction_c.copy()
                junction_c[self._compensated] = values[self._junctions]
                blind = self._compensated[np.isnan(junction_c[self._compensated])]
                given[blind] = np.where(given[blind], given[blind], Quality.UNKNOWN)
                values, quality = self._judge(raw, signal, given, junction_c)
        return values, quality

    def forget_counts(self) -> None:
        """After a gap, in which a counter may have gone round any number of times."""
        self._last_raw[self._pulses] = np.nan

    def _judge(
        self, raw: Floats, signal: Floats, given: Qualities, junction_c: Floats
    ) -> tuple[Floats, Qualities]:
        sensed = signal.copy()
        for curve, members in self._thermocouples:
            sensed[members] = curve.celsius_at(
                signal[members] + curve.signal_at(junction_c[members])
            )
        if self._rtds.size:
            sensed[self._rtds] = platinum_ratio().celsius_at(signal[self._rtds] / self._r0_ohm)
        values = sensed
        for polynomial in self._polynomials:
            values = _horner(polynomial, values)
        values = np.where(np.abs(values) < 1e3, np.rint(values * self._steps) / self._steps, values)

        stuck = (self._repeats >= _STUCK_REPEATS) & (
            self._last_s - self._changed_s >= self._stuck_after_s
        )
        plausible = (signal >= self._signal_range[0]) & (signal <= self._signal_range[1])
        plausible &= np.isfinite(values) & (values >= self._valid[0]) & (values <= self._valid[1])
        overload = np.isinf(raw)
        is_open = np.where(overload, self._overload_is_open, signal < self._open_below)
        quality = stuck * np.uint8(Quality.STUCK)
        quality[~plausible] = Quality.RANGE
        quality[is_open | (raw == self._open_code)] = Quality.OPEN
        quality = np.where(given, given, quality)
        values[quality != 0] = np.nan
        return values, quality

    def _pulse_rates(self, raw: Floats, now_s: float, reasons: Qualities) -> Floats:
        counted = (raw - self._last_raw)[self._pulses] % self._wraps_at
        # A counter that seems to have gone most of the way round was reset.
        counted[counted > self._wraps_at / 2] = np.nan
        if now_s <= self._last_s:
            counted[:] = np.nan
        unknown = self._pulses[np.isnan(counted) & (reasons[self._pulses] == 0)]
        if unknown.size:
            reasons[unknown[raw[unknown] != self._open_code[unknown]]] = Quality.UNKNOWN
        rates: Floats = counted / (now_s - self._last_s)
        return rates

    def _starting_counts(self, raw: Floats, reasons: Qualities) -> Floats:
        """For the next rates. An instrument that returns is set up first, and so is read late."""
        pulses = self._pulses
        counts, told = raw[pulses], reasons[pulses]
        counts[(self._last_raw[pulses] == _LOST) | (counts == self._open_code[pulses])] = np.nan
        if told.any():
            counts[(told == Quality.OFFLINE) | (told == Quality.GARBLED)] = _LOST
        return counts

    def save(self) -> dict[str, Any]:
        rows = np.column_stack((self._last_raw, self._changed_s, self._repeats)).tolist()
        return {"last_s": self._last_s, "channels": dict(zip(self._names, rows, strict=True))}

    def restore(self, state: Mapping[str, Any]) -> None:
        """By name, so that in an edited bench no channel inherits another's count."""
        self._last_s = state["last_s"]
        rows = [state["channels"].get(name, (np.nan, 0.0, 0.0)) for name in self._names]
        columns = np.array(rows, dtype=float).reshape(-1, 3).T.copy()
        self._last_raw, self._changed_s, self._repeats = columns


def _padded(polynomials: Sequence[tuple[float, ...]]) -> Floats:
    """A row per power, highest first."""
    length = max(map(len, polynomials), default=1)
    rows = [(*p, *[0.0] * (length - len(p)))[::-1] for p in polynomials]
    return np.array(rows, dtype=float).reshape(-1, length).T.copy()


def _horner(coefficients: Floats, x: Floats) -> Floats:
    total: Floats = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total
