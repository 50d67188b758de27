"""The PCM and air exchanger against Chevalier and others (1982).

Rows of the `rig` set come from logged channels. The `printed` and `replay` sets stand for the
source's calculations, which had no rig: there the element alone is given an exact sine.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perf.validation.rows import Row, within
from thermorig.lab import open_bench
from thermorig.sim_hardware.models.pcm_exchanger import build_element
from thermorig.sim_hardware.models.pcm_exchanger_info import PcmExchangerSettings
from thermorig.sim_hardware.physics.jacketed_tube import JacketedTube


class Trial(NamedTuple):
    element: int
    pcm: str
    speed: float
    swing: float
    offset: float
    efficiency: float
    warm_efficiency: tuple[float, float] | None = None
    """With its tolerance."""


RUNS = {
    1: Trial(2, "hexadecane", 3, 15, 0, 0.60),
    2: Trial(4, "hexadecane", 3, 18, 0, 0.75),
    7: Trial(5, "hexadecane", 3, 15, 0, 0.77),
    8: Trial(3, "hexadecane", 3, 16, 0, 0.91),
    3: Trial(1, "hexadecane", 6, 18, 0, 0.44),
    6: Trial(4, "octadecane", 3, 15, -2.5, 0.40, (0.62, 0.09)),
    10: Trial(3, "octadecane", 3, 15, 3.5, 0.60, (0.67, 0.12)),
    13: Trial(4, "octadecane", 3, 15, 4.5, 0.53, (0.67, 0.09)),
    14: Trial(4, "octadecane", 3, 31, 0, 0.44),
    5: Trial(4, "octadecane", 5, 15, 1, 0.30),
}
_MISSES = {
    8: "one latent share and one loss serve all ten runs; the `printed` set meets this one",
    5: "unexplained; the source's two tables disagree on this run's flow and offset",
}
# Run 1's outlet at hours 1 to 24.
# fmt: off
MEASURED_OUTLET = (14.5, 15, 15.5, 16, 16.5, 17, 17.4, 19, 19.3, 19.7, 20, 20.3,
                   20.6, 20, 19.4, 19, 18.8, 18.4, 17.6, 16, 15.7, 15.4, 15, 14.4)
CALCULATED_OUTLET = (14.8, 14.8, 15.1, 15.4, 16, 16.6, 17.4, 18.1, 18.8, 19.4, 19.8, 20.2,
                     20.3, 20.3, 20, 19.6, 19.1, 18.4, 17.7, 17, 16.3, 15.7, 15.4, 14.9)
# fmt: on
_SOURCES_MODEL = {"parameter_set": "replay", "film_coefficient": 21}
# What differs from run 1, in the trial and in the settings, and the efficiency calculated for it.
_CALCULATIONS = (
    ("as it is", {}, {}, 0.63),
    ("with 154 MJ/m³", {}, {"latent_heat": 154}, 0.61),
    ("with 230 MJ/m³", {}, {"latent_heat": 230}, 0.64),
    ("at 5 m/s", {"speed": 5}, {}, 0.48),
    ("with a bore of 10 mm", {}, {"bore": 10, "pcm_thickness": 13}, 0.78),
    ("with a bore of 20 mm", {}, {"bore": 20, "pcm_thickness": 8}, 0.16),
    ("with a swing of 5 K", {"swing": 5}, {}, 0.64),
    ("with a swing of 10 K", {"swing": 10}, {}, 0.63),
)


class Day(NamedTuple):
    results: dict[str, float]
    hourly_outlet: np.ndarray


def _conditions(trial: Trial, settings: dict) -> tuple[PcmExchangerSettings, float, float]:
    """The model's settings, the wave's mean, and the flow in m³/h."""
    checked = PcmExchangerSettings.read({"element": trial.element, "pcm": trial.pcm} | settings)
    flow_m3h = trial.speed * 3600 * math.pi * (checked.bore / 2000) ** 2
    return checked, checked.melting_point + trial.offset, flow_m3h


def calculated(trial: Trial, settings: dict, days: int = 6, **mesh: float) -> Day:
    checked, mean, flow_m3h = _conditions(trial, settings)
    tube, jacket = build_element(checked)
    element = JacketedTube(tube, jacket, mean, **mesh)
    film = checked.film_coefficient or tube.film_coefficient(flow_m3h)
    inlets = mean - trial.swing / 2 * np.cos(2 * np.pi * np.arange(1, 721) / 720)
    t_room = checked.ambient_temperature
    for _ in range(days):
        outlets = np.array([element.advance(120, flow_m3h, film, t, t_room)[0] for t in inlets])
    return Day({"EFF": 1 - np.ptp(outlets) / trial.swing}, outlets[29::30])


def logged(trial: Trial, folder: Path) -> Day:
    """The third day, from a start at the wave's mean."""
    checked, mean, flow_m3h = _conditions(trial, {})
    settings = {
        "sim.element": trial.element,
        "sim.pcm": trial.pcm,
        "sim.initial_temperature": mean,
        "scan_period": "5 min",
        "programme": "wave",
        "wave_low": mean - trial.swing / 2,
        "wave_high": mean + trial.swing / 2,
        "flow_setpoint": flow_m3h,
        "bore": checked.bore,
    }
    with open_bench("pcm-exchanger", sim=True, out=folder, settings=settings) as rig:
        rig.wait("3 d")
    results = rig.run.results.query("by == 'day'")
    third = results[results["period"] == results["period"].unique()[2]]
    hourly = rig.run.data["T_out"].to_numpy()[49 * 12 : 72 * 12 + 1 : 12]
    return Day(dict(zip(third["result"], third["value"], strict=True)), hourly)


def rows(scratch: Path) -> Iterator[Row]:
    rig = {number: logged(trial, scratch / str(number)) for number, trial in RUNS.items()}
    printed = {n: calculated(RUNS[n], {"parameter_set": "printed"}) for n in (1, 2, 7, 8)}
    yield from _efficiencies(rig, printed)
    for name, days, was_fitted in (("rig", rig, True), ("printed", printed, False)):
        errors = days[1].hourly_outlet - MEASURED_OUTLET
        what = f"Run 1, hourly outlet, `{name}` set"
        yield _under(f"{what}: RMS error, K", np.sqrt(np.mean(errors**2)), 0.7, was_fitted)
        yield _under(f"{what}: largest error, K", np.abs(errors).max(), 1.5, was_fitted)
        plain, fins, tape, both = (days[n].results["EFF"] for n in (1, 2, 7, 8))
        yield Row(
            f"Fins and tape; fins, tape; neither (runs 8; 2, 7; 1), `{name}` set",
            "0.91; 0.75, 0.77; 0.60",
            f"{both:.2f}; {fins:.2f}, {tape:.2f}; {plain:.2f}",
            "that order",
            bool(both > max(fins, tape) and min(fins, tape) > plain),
            was_fitted,
        )
    lags = [day.results["lag"] for day in rig.values()]
    told, is_met = f"{min(lags):.1f} to {max(lags):.1f}", all(0.5 <= lag <= 5 for lag in lags)
    yield Row("Lag in those ten runs, h", "2 to 5 (1 in run 1)", told, "0.5 to 5", is_met)
    peg = logged(RUNS[3]._replace(pcm="peg600"), scratch / "peg").results["EFF"]
    paraffin = rig[3].results["EFF"]
    what, limit = "Run 3 with PEG 600, efficiency", f"under {paraffin:.2f}"
    yield Row(what, "worse than hexadecane", f"{peg:.2f}", limit, bool(peg < paraffin))
    yield from _pressure_drops(scratch)
    yield from _calculations(printed[1])


def _efficiencies(rig: dict[int, Day], printed: dict[int, Day]) -> Iterator[Row]:
    for number, trial in RUNS.items():
        results, what = rig[number].results, f"Run {number}, efficiency"
        reason = _MISSES.get(number, "")
        yield within(what, trial.efficiency, results["EFF"], 0.09, was_fitted=True, reason=reason)
        if trial.warm_efficiency:
            published, tolerance = trial.warm_efficiency
            warm = f"{what} over the warm half"
            yield within(warm, published, results["EFFw"], tolerance, was_fitted=True)
        if number in printed:
            efficiency = printed[number].results["EFF"]
            yield within(f"{what}, `printed` set", trial.efficiency, efficiency, 0.09)


def _pressure_drops(scratch: Path) -> Iterator[Row]:
    for element, what, published in ((2, "plain tube", (18, 49)), (5, "with tape", (64, 135))):
        settings = {"sim.element": element, "programme": "hold"}
        with open_bench("pcm-exchanger", sim=True, out=scratch / what, settings=settings) as rig:
            for speed, pascals in zip((3, 5), published, strict=True):
                rig.set(flow_setpoint=speed * 3600 * math.pi * 0.007**2)
                rig.wait("5 min")
                quantity = f"Pressure drop at {speed} m/s, {what}, Pa"
                yield within(quantity, pascals, rig.read("dP"), 2, was_fitted=True)


def _calculations(printed: Day) -> Iterator[Row]:
    replay = calculated(RUNS[1], {"parameter_set": "replay"})
    for name, day in (("replay", replay), ("printed", printed)):
        what = f"Run 1, hourly outlet as the source calculated it, `{name}` set: largest error, K"
        error = np.abs(day.hourly_outlet - CALCULATED_OUTLET).max()
        yield _under(what, error, 0.5, name == "replay")
    for change, in_trial, settings, published in _CALCULATIONS:
        day = calculated(RUNS[1]._replace(**in_trial), _SOURCES_MODEL | settings)
        what = f"Calculated efficiency of run 1 {change}, `replay` set"
        yield within(what, published, day.results["EFF"], 0.05, was_fitted=True)
    yield within(
        "Calculated efficiency of run 1 at 1 m/s, `replay` set",
        0.82,
        calculated(RUNS[1]._replace(speed=1), _SOURCES_MODEL).results["EFF"],
        0.05,
        reason="the flow is laminar, and the source's film coefficient for it is not known",
    )
    yield within(
        "Calculated efficiency of run 10, `replay` set",
        0.64,
        calculated(RUNS[10], {"parameter_set": "replay"}).results["EFF"],
        0.05,
        reason="with no losses, a wave 3.5 K above the melting point leaves most of the PCM molten",
    )


def _under(quantity: str, error: float, limit: float, was_fitted: bool) -> Row:
    return Row(quantity, "0", f"{error:.2f}", f"under {limit:g}", bool(error < limit), was_fitted)
