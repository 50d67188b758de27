"""The solar air collector against Tatsidjodoung (2014): nine tests, and that model's results."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from perf.validation.rows import Row, within
from thermorig.lab import open_bench
from thermorig.sim_hardware.models.solar_air_collector import (
    KG_S_PER_NM3_H,
    design_optics,
    design_tubes,
)
from thermorig.sim_hardware.models.solar_air_collector_info import SolarAirCollectorSettings
from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.evacuated_tubes import EvacuatedTubes, Surroundings


class Test(NamedTuple):
    """A line of Table III.3. Results come with their tolerance: in K, and for pressures in %."""

    day: int
    begins: str
    ends: str
    flow: float
    mean_global: float
    diffuse: float
    t_inlet: tuple[float, float]
    t_outlet_min: float
    t_outlet_max: tuple[float, float]
    pressure_min: tuple[float, float | None]
    pressure_max: tuple[float, float | None]


# fmt: off
TESTS = {
    1: Test(3, "08:55", "12:25", 3, 626, 202, (18, 30), 58, (175, 30), (10.26, 30), (14.67, 40)),
    2: Test(4, "09:42", "17:11", 3, 739, 166, (14, 31), 28, (170, 15), (8.38, 15), (12.33, 25)),
    4: Test(6, "08:54", "16:33", 4.4, 794, 118, (23, 36), 64, (172, 15), (10.88, None), (35.67, None)),  # noqa: E501
    5: Test(7, "08:34", "16:17", 1.5, 772, 91, (26, 46), 43, (161, 15), (2.84, 30), (4.33, 40)),
    7: Test(14, "09:10", "16:13", 4, 537, 329, (18, 32), 28, (152, 30), (12.16, 15), (19.5, 25)),
    9: Test(18, "08:25", "17:05", 2.5, 701, 119, (30, 47), 47, (172, 15), (5.44, 15), (10.4, 40)),
    10: Test(20, "08:30", "14:02", 3.7, 263, 186, (24, 31), 39, (106, 20), (11.01, 15), (14.77, 25)),  # noqa: E501
    11: Test(24, "11:55", "12:30", 5.2, 256, 221, (15, 18), 44, (57, 20), (21.58, 15), (22.14, 25)),
    13: Test(25, "08:35", "17:05", 5.2, 761, 139, (21, 31), 46, (159, 15), (22.04, 15), (29.71, 25)),  # noqa: E501
}
# fmt: on


def rows(scratch: Path) -> Iterator[Row]:
    for number, test in TESTS.items():
        results, truth = rehearse(test, scratch / f"run-{number}")
        published, tolerance = test.t_outlet_max
        what = f"Run {number}: hottest outlet, °C"
        yield within(what, published, results["t_outlet_max"], tolerance, was_fitted=True)
        for name, word in (("pressure_min", "least"), ("pressure_max", "greatest")):
            what = f"Run {number}: {word} pressure drop, kPa"
            published, percent = getattr(test, name)
            if percent:
                yield within(
                    what, published, results[name], percent, relative=True, was_fitted=True
                )
            else:
                reason = "not judged: a constant flow can't give the published span"
                yield Row(what, f"{published:g}", f"{results[name]:.4g}", "", None, reason=reason)
        if number == 4:
            yield from _balances(results, truth)
    yield from _designs()


def rehearse(test: Test, folder: Path) -> tuple[dict[str, float], dict[str, float]]:
    """The results from the logged channels, and the model's own signals at the end."""
    start, end = (
        datetime.fromisoformat(f"2013-06-{test.day:02}T{clock}")
        for clock in (test.begins, test.ends)
    )
    seconds = (end - start).total_seconds()
    settings = {
        "flow_setpoint": test.flow,
        "sim.initial_temperature": test.t_outlet_min,
        "sim.sky": "smooth",
        "sim.day_length": seconds / 3600,
        "sim.day_global": test.mean_global,
        "sim.day_diffuse": test.diffuse,
        "sim.day_t_first": test.t_inlet[0],
        "sim.day_t_last": test.t_inlet[1],
    }
    with open_bench(
        "solar-air-collector", sim=True, out=folder, start=start.isoformat(), settings=settings
    ) as rig:
        rig.wait(seconds)
        truth = rig.truth()
    whole = rig.run.results.query("by == 'run'")
    return dict(zip(whole["result"], whole["value"], strict=True)), truth


def _balances(results: dict[str, float], truth: dict[str, float]) -> Iterator[Row]:
    yield within("Run 4: energy efficiency, %", 22, results["energy_efficiency"], 3)
    found = results["exergy_efficiency"]
    yield Row(
        "Run 4: exergy efficiency, %", "under 10", f"{found:.2f}", "2 to 10", 2 <= found <= 10
    )
    # No sensor is on the glass or the fittings, so these three need the model's own totals.
    unseen_kwh = (truth["true_exergy_lost"] + truth["true_exergy_stored"]) / 3.6e6
    destroyed = 100 * (1 - (results["ex_air"] + unseen_kwh) / results["ex_sun"])
    yield within("Run 4: exergy destroyed, %", 85, destroyed, 10)
    share = 100 * truth["true_radiated"] / (truth["true_radiated"] + truth["true_convected"])
    what = "Run 4: radiated share of the covers' loss, %"
    yield Row(what, "half or more", f"{share:.0f}", "40 to 70", 40 <= share <= 70)
    share = 100 * truth["true_fittings_share"]
    what = "Run 4: the fittings' share of the pressure drop, %"
    yield Row(what, "most", f"{share:.0f}", "over 50", share > 50, was_fitted=True)


def _designs() -> Iterator[Row]:
    gain = steady_outlet(5, pipe_diameter=28) - steady_outlet(5, pipe_diameter=12)
    yield within("Outlet's gain from a 28 mm pipe at 5 m³/h, K", 8, gain, 5)
    outlet = steady_outlet(10, tubes=12, pipe_diameter=20)
    what = "Outlet of 12 tubes with a 20 mm pipe at 10 m³/h, °C"
    yield Row(what, "over 110", f"{outlet:.0f}", "over 110", outlet > 110)


def steady_outlet(flow_nm3_h: float, **changes: float) -> float:
    """In °C, under a beam of 700 W/m² that stays normal to the tubes, in air at 25 °C."""
    settings, t_air = SolarAirCollectorSettings.read(changes), 25 + ZERO_CELSIUS
    tubes = EvacuatedTubes(design_tubes(settings), t_air, t_air)
    absorbed = 700 * design_optics(settings).absorbed_share
    around = Surroundings(700.0, absorbed, t_air, 0.0552 * t_air**1.5, 1.0)
    for _ in range(3 * 1200):
        tubes.advance(3.0, flow_nm3_h * KG_S_PER_NM3_H, t_air, around)
    return tubes.air.item(-1, -1) - ZERO_CELSIUS
