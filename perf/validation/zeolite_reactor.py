"""The zeolite reactor against Tatsidjoodung (2014).

No sensor sees the water in a bed or what a charge drives off, so those rows are the model's own
state, as they were in the thesis. The rest come from the logged channels.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from perf.measuring import timed_run
from perf.validation.rows import Row, between, result_values, within
from thermorig.daq import open_run
from thermorig.sim_hardware.models.catalog import build_model
from thermorig.sim_hardware.models.model import Scene

_ROUTES = {"m1": "1357", "parallel": "123567", "series": "13467"}
_DRY_MASS = 40
_HEAT_OF_ADSORPTION = 3700 / 3600  # kWh/kg, as in the bench file
_NO_ONE_HEAT = "the thesis's heat of adsorption gives this, but then not the measured lift"


def rows(scratch: Path) -> Iterator[Row]:
    logs, results = {}, {}
    for campaign in ("reference", "parallel", "series"):
        _, told = timed_run("zeolite-reactor", campaign, "--sim", "--out", scratch / campaign)
        logs |= dict(iter(open_run(scratch / campaign).data.groupby("step")))
        results |= result_values(told, "step")
    run_2, run_4, run_12 = (results[f"runs {n}/discharge"] for n in ("1-2", "3-4", "11-12"))
    calibrated_on = (
        *_one_module(logs["runs 1-2/charge"], run_2),
        *_parallel(logs["runs 3-4/charge"], run_4, run_2),
        *_series_charge(logs["runs 11-12/charge"]),
        *_series_discharge(logs["runs 11-12/discharge"], run_12),
    )
    yield from (replace(row, was_fitted=True) for row in calibrated_on)
    why = "not worked out: the thesis does not give the vapour's state"
    yield Row("Runs 11 and 12: exergy efficiency", "about 0.3 and 0.4", "", "", None, reason=why)


def _one_module(charge: pd.DataFrame, run: dict[str, float]) -> Iterator[Row]:
    outlet, drop = charge["t_out_1"], charge["dp_1"]
    rises = outlet.diff(10).dropna()  # in ten minutes
    plateau = rises.iloc[10:90].idxmin()
    steps_twice = min(rises[:plateau].max(), rises[plateau:].max()) > 2 * rises[plateau]
    yield Row(
        "Run 1: the outlet in a charge",
        "step, plateau, rise to near 180 °C; the drop rises",
        f"plateau at {outlet[plateau]:.0f} °C, ends at {outlet.iloc[-1]:.0f} °C;"
        f" {drop.iloc[5]:.0f} to {drop.iloc[-1]:.0f} Pa",
        "shape",
        bool(steps_twice and outlet.iloc[-1] > 170 and drop.iloc[-1] > drop.iloc[5]),
    )
    yield within("Run 2: peak lift, K", 38, run["peak_lift_1"], 3)
    yield within("Run 2: duration, h", 5, run["discharge_time"], 0.75)
    yield within("Run 2: mean pressure drop, Pa", 130, run["mean_dp_1"], 15)
    dried = run["plateau_humidity"]
    yield Row("Run 2: outlet humidity, g/kg", "fully dried", f"{dried:.2f}", "< 0.5", dried < 0.5)
    yield within("Run 2: water gained, kg", 8.3, run["water_1"], 0.8)
    left = _charge("m1", 180, 9, hours=5)["true_water_1"].iloc[-1]
    yield within("Run 2: final loading, kg/kg", 0.24, (left + run["water_1"]) / _DRY_MASS, 0.015)


def _parallel(
    charge: pd.DataFrame, run: dict[str, float], alone: dict[str, float]
) -> Iterator[Row]:
    water = _charge("parallel", 180, 5.5)["true_water_1"]
    yield within("Run 3: water lost, kg", 8.4, water.iloc[0] - water.iloc[-1], 0.8)
    hours = (charge["t_out_1"] < charge["t_out_1"].iloc[-1] - 2).sum() / 60
    yield between("Run 3: time to within 2 K of the final outlet, h", "6.5", hours, 4, 7.5)
    yield within("Run 4: peak lift, K", 38, run["peak_lift_1"], 3)
    yield within("Run 4: duration, h", 10, run["discharge_time"], 1.5)
    yield within("Run 4: drop over that of run 2", 0.5, run["mean_dp_1"] / alone["mean_dp_1"], 0.05)
    yield within("Run 4: water gained, kg", 8.3, run["water_1"], 0.8)


def _series_charge(log: pd.DataFrame) -> Iterator[Row]:
    yield between("Run 11: M2's last inlet, °C", "under 105", log["t_in_2"].iloc[-1], 98, 107)
    state = _charge("series", 120, 3.5)
    gain = state["true_water_2"].max() - state["true_water_2"].iloc[0]
    yield Row("Run 11: M2 first gains water, kg", "yes", f"{gain:.2f}", "> 0", bool(gain > 0))
    for module, left in ((1, 2.6), (2, 3.2)):
        found = state[f"true_water_{module}"].iloc[-1]
        yield within(f"Run 11: water left in M{module}, kg", left, found, 0.5)
    printed = _charge("series", 120, 3.5, heat_factor=1)
    for label, each, reason in (("", state, _NO_ONE_HEAT), (" with `heat_factor` 1", printed, "")):
        for m, published in ((1, 4.92), (2, 4.35)):
            bound = each[f"true_binding_energy_{m}"]
            stored = (bound.iloc[0] - bound.iloc[-1]) / 3.6e6
            watts = each[f"true_flow_{m}"] * 1012 * (each[f"t_in_{m}"] - each[f"t_out_{m}"])
            efficiency = stored / (watts.sum() / 60e3)
            name = f"Run 11{label}: M{m}'s"
            energy = f"{name} sorption energy, kWh"
            yield within(energy, published, stored, 12, relative=True, reason=reason)
            yield within(f"{name} efficiency", 0.6, efficiency, 0.1, reason=reason)


def _series_discharge(log: pd.DataFrame, run: dict[str, float]) -> Iterator[Row]:
    hours = (log["lift_1"] > run["peak_lift_1"] / 2).sum() / 60
    yield within("Run 12: M1 above half its lift, h", 3.5, hours, 0.6)
    for m, water in ((1, 7.5), (2, 6.5)):
        name = f"Run 12: M{m}'s"
        yield within(f"{name} peak lift, K", 38, run[f"peak_lift_{m}"], 3)
        yield within(f"{name} water gained, kg", water, run[f"water_{m}"], 0.7)
        yield within(f"{name} mean pressure drop, Pa", 130, run[f"mean_dp_{m}"], 15)
        yield between(f"{name} peak power, kW", "about 2", run[f"peak_power_{m}"], 1.9, 2.4)
        share = run[f"heat_{m}"] / (run[f"water_{m}"] * _HEAT_OF_ADSORPTION)
        reason = "one mean heat of adsorption, 3700 kJ/kg, is too high for this half-dried bed"
        met = share > 0.92
        yield Row(f"{name} efficiency", "over 0.95", f"{share:.3f}", "> 0.92", met, reason=reason)


def _charge(
    route: str, temperature: float, humidity: float, hours: int = 8, **settings: float
) -> pd.DataFrame:
    """The model's signals, each minute."""
    scene = Scene(datetime(2026, 1, 1, tzinfo=UTC))
    model = build_model("zeolite-reactor", scene, {"ambient_humidity": humidity, **settings})
    model.commands.update({f"v{n}": 1.0 for n in _ROUTES[route]}, fan=180, heater=temperature)
    minutes = [dict(model.signals)]
    for _ in range(60 * hours):
        for _ in range(60):
            model.tick()
        minutes.append(dict(model.signals))
    return pd.DataFrame(minutes)
