"""The panels against Babaharra (2022), Neumann's melting front and ISO 13786.

The bundled campaigns are run at a scan every five minutes. Spare terminals log what no sensor
sees: the molten share, and the inner face without noise.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import dataclass
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from perf.validation.rows import Row, within
from thermorig.daq.bench.library import copy_bench
from thermorig.lab import open_bench
from thermorig.sim_hardware.physics.building_materials import Material
from thermorig.sim_hardware.physics.layered_panel import Layer, LayeredPanel

_SPARES = """
[[channel]]
name = "molten"
instrument = "logger"
terminal = 113
sensor = "voltage"
signal = [0, 10]
span = [-0.5, 1.5]
unit = ""
sim_signal = "true_liquid"
sim_noise = 0
stuck_after = 0

[[channel]]
name = "t_si_true"
instrument = "logger"
terminal = 114
sensor = "voltage"
signal = [0, 0.1]
span = [15, 35]
unit = "°C"
sim_signal = "t_si"
sim_noise = 0
stuck_after = 0
"""
_BRICK = "cause unknown; the layout of the brick's holes is assumed"
_FLOOR = "the source gives neither the floor's dimensions nor its water schedule"


@dataclass(frozen=True)
class _Case:
    results: dict[str, float]
    """Of the last step."""
    last: pd.DataFrame
    """Its rows, by the hours since it began."""
    first: pd.DataFrame


class _Rig:
    def __init__(self, scratch: Path, pool: Executor) -> None:
        self._pool = pool
        self._bench, self._numbers = copy_bench("pcm-panel", scratch / "bench"), count()
        self._bench.write_text(self._bench.read_text("utf-8") + _SPARES, "utf-8")
        campaigns = self._bench.parent / "campaigns"
        longer = (campaigns / "summer.toml").read_text("utf-8").replace('"4 d"', '"14 d"')
        (campaigns / "long-summer.toml").write_text(longer, "utf-8")

    def start(self, campaign: str, **sim: object) -> Future[_Case]:
        settings = {f"sim.{name}": value for name, value in (sim | {"step": 300}).items()}
        out = self._bench.parents[1] / f"run-{next(self._numbers)}"
        return self._pool.submit(_run, self._bench, campaign, settings, out)


def _run(bench: Path, campaign: str, settings: dict[str, object], out: Path) -> _Case:
    with open_bench(bench, sim=True, out=out, settings=settings | {"scan_period": 300}) as rig:
        rig.run_campaign(campaign)
    results = rig.run.results.query("by == 'step' and period != 'finally'")
    data, steps = rig.run.data, []
    for name, start in results.groupby("period", sort=False)["start"].first().items():
        own = data[data["step"] == name]
        steps.append(own.set_axis((own.index - start) / pd.Timedelta(hours=1)))
    # A later step's results overwrite an earlier one's.
    return _Case(dict(zip(results["result"], results["value"], strict=True)), steps[-1], steps[0])


def rows(scratch: Path) -> Iterator[Row]:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        rig = _Rig(scratch, pool)
        plain = rig.start("summer", capsules=0)
        yield from neumann_rows()
        yield from _harmonic_rows(rig, plain)
        yield from _wall_rows(rig, plain.result())
        yield from _floor_rows(rig)


def neumann_rows() -> Iterator[Row]:
    """Of the solver alone: no chamber can step a face."""
    pcm, width = Material.by_mass(722, 0.2, 2330, 243.5e3, 28), 0.01
    cases = ((28, 40, (8.911, 17.822, 28.179)), (18, 300, (7.688, 15.377, 24.313)))
    for t_start, depth_mm, fronts_mm in cases:
        layers = [Layer(pcm, depth_mm / 1e3, 0.5e-3)]
        panel = LayeredPanel(layers, (1e9, 0), width, min(t_start, 28 - width / 2))
        heat, before_h, name = 0.0, 0, f"Neumann melting from {t_start} °C (exact)"
        for hours, front_mm in zip((1, 4, 10), fronts_mm, strict=True):
            seconds, before_h = 3600 * (hours - before_h), hours
            heat += panel.advance(seconds, 38, 38).in_at_outer_face * seconds
            found_mm = panel.liquid_share * depth_mm
            yield within(f"{name}: front at {hours} h, mm", front_mm, found_mm, 1, relative=True)
            if (t_start, hours) == (28, 4):
                at_5_mm = float(panel.network.temperatures[9:11].mean())
                yield within(f"{name}: 5 mm deep at 4 h, °C", 35.155, at_5_mm, 0.1)
        if t_start == 28:
            yield within(f"{name}: heat at 10 h, kJ/m²", 5189, heat / 1e3, 1, relative=True)


def _harmonic_rows(rig: _Rig, plain: Future[_Case]) -> Iterator[Row]:
    cases = {
        "Solid wall, day 5": (
            rig.start("summer", capsules=0, material_2="brick"),
            1.2584,
            0.8341,
            3.592,
        ),
        "W0, day 5": (plain, 0.6712, 0.8713, 3.308),
        "Roof, day 15": (
            rig.start("long-summer", capsules=0, specimen="roof"),
            0.7074,
            0.1815,
            7.971,
        ),
    }
    for name, (case, u_value, decrement, lag_h) in cases.items():
        found, what = case.result().results, f"{name} (ISO 13786, exact)"
        yield within(f"{what}: U, W/(m²·K)", u_value, found["u_value"], 1, relative=True)
        yield within(f"{what}: ISO decrement", decrement, found["iso_decrement"], 1, relative=True)
        yield within(f"{what}: time lag, h", lag_h, found["time_lag"], 0.05)


def _extremes(
    name: str, values: "pd.Series[float]", low: float, high: float, tolerance: float
) -> Iterator[Row]:
    yield within(f"{name}, lowest, °C", low, values.min(), tolerance)
    yield within(f"{name}, highest, °C", high, values.max(), tolerance)


def _unmatched(quantity: str, published: object, simulated: float, reason: str) -> Row:
    return Row(
        quantity,
        str(published),
        f"{simulated:.3g}",
        "none",
        None,
        reason=f"not reproduced: {reason}",
    )


def _trough_beyond_h(case: _Case, plain: _Case) -> float:
    return (float(case.last["t_si_true"].idxmin()) - float(plain.last["t_si_true"].idxmin())) % 24


def _wall_rows(rig: _Rig, plain: _Case) -> Iterator[Row]:
    summers = [
        {
            share: rig.start("summer", pcm_layer=layer, capsules=share / 100)
            for share in (15, 20, 35)
        }
        for layer in (1, 2)
    ]
    winters = [rig.start("winter", capsules=share) for share in (0, 0.2)]
    m1, m3 = ({share: run.result() for share, run in runs.items()} for runs in summers)
    cold_plain, cold = (run.result() for run in winters)
    yield from _extremes("W0: inner face", plain.last["t_si"], 26.1, 28.4, 0.2)
    yield from _extremes("W0 in winter: inner face", cold_plain.last["t_si"], 17.6, 19.2, 0.2)
    yield from _extremes("M1 15 %: inner interface", m1[15].last["t_n2"], 26.3, 29.0, 0.4)
    yield from _extremes("M1 15 %: inner face", m1[15].last["t_si"], 26.3, 28.3, 0.2)
    for share, molten in ((15, 0.04), (35, 0.48)):
        yield within(
            f"M1 {share} %: least molten share",
            molten,
            round(m1[share].last["molten"].min(), 3) + 0.0,
            0.1,
        )
    for share, lag_h in ((15, 2), (20, 3), (35, 3)):
        beyond_h = m1[share].results["lag_of_min"] - plain.results["lag_of_min"]
        what = f"M1 {share} %: lag of the minimum beyond W0's"
        why = "the PCM holds the trough so flat that the sensor's noise decides where it is"
        yield within(f"{what}, h", lag_h, beyond_h, 1, reason=why)
        yield within(f"{what}, without noise, h", lag_h, _trough_beyond_h(m1[share], plain), 1)
    yield from _extremes("M3 15 %: inner face", m3[15].last["t_si"], 26.5, 27.7, 0.4)
    for share, cut, most, least in ((15, 0.76, 0.83, 0.25), (35, 0.8, 0.76, 0.33)):
        case, name = m3[share], f"M3 {share} %"
        found = plain.results["t_si_max"] - case.results["t_si_max"]
        yield within(f"{name}: peak cut, K", cut, found, 0.25)
        yield within(f"{name}: greatest molten share", most, case.last["molten"].max(), 0.08)
        yield _unmatched(f"{name}: least molten share", least, case.last["molten"].min(), _BRICK)
    yield from _extremes("M3 20 % in winter: inner face", cold.last["t_si"], 17.9, 19.2, 0.3)
    most = cold.last["molten"].max()
    yield Row(
        "M3 20 % in winter: greatest molten share", "0", f"{most:.2f}", "solid", bool(most < 0.005)
    )

    yield _unmatched("M3 15 %: lag of the maximum, h", 5, m3[15].results["lag_of_max"], _BRICK)
    yield _unmatched("M3 15 %: lag of the minimum, h", 6, m3[15].results["lag_of_min"], _BRICK)
    beyond_h = _trough_beyond_h(cold, cold_plain)
    yield _unmatched("M3 20 % in winter: lag of the minimum beyond W0's, h", 2, beyond_h, _BRICK)
    yield _unmatched(
        "M1 15 %: outer interface, lowest, °C", 28, m1[15].last["t_n1"].min(), "cause unknown"
    )
    yield _unmatched("M3 15 %: outer interface, lowest, °C", 26, m3[15].last["t_n1"].min(), _BRICK)

    for name, case, figures in (
        ("W0", plain, (0.117, 3.30, 11.87, 779)),
        ("M1 15 %", m1[15], (0.110, 3.69, 11.79, 1261)),
        ("M3 20 %", m3[20], (0.0325, 8.02, 7.41, 1104)),
    ):
        told = {
            "decrement": "decrement",
            "time_lag": "time lag, h",
            "q_si_max": "peak flux, W/m²",
            "e_swing": "energy swing, kJ/m²",
        }
        for (result, words), figure in zip(told.items(), figures, strict=True):
            what = f"{name} (not published: from an implicit solver): {words}"
            yield within(what, figure, case.results[result], 5, relative=True)


def _first_hour(holds: "pd.Series[bool]") -> float:
    return float(holds.idxmax()) if holds.any() else math.nan


def _floor_rows(rig: _Rig) -> Iterator[Row]:
    def heated(share: int, pitch_cm: int, copper: float = 0) -> Future[_Case]:
        return rig.start("floor-heating", capsules=share / 100, pitch=10 * pitch_cm, copper=copper)

    started = {
        key: heated(*key) for key in ((0, 14), (0, 18), (5, 14), (15, 14), (15, 18), (30, 14))
    }
    summers = [rig.start("floor-summer", capsules=share) for share in (0, 0.15)]
    with_copper = heated(15, 14, 0.05)
    floors = {key: run.result() for key, run in started.items()}
    plain = {pitch_cm: floors.pop((0, pitch_cm)) for pitch_cm in (14, 18)}
    yield within(
        "F0, 14 cm: peak surface, °C", 30, plain[14].first["t_si"].max(), 1.2, was_fitted=True
    )
    for (share, pitch_cm), peak, gain, delay_h, freeze_h in (
        ((5, 14), 29, 2.5, 2.5, 3.2),
        ((15, 14), 28.7, 3.5, 5, 7),
        ((15, 18), 28.1, 4, 5.5, None),
    ):
        case, bare, name = (
            floors[share, pitch_cm],
            plain[pitch_cm],
            f"Floor {share} %, {pitch_cm} cm",
        )
        later_h = case.results["cooling_time"] - bare.results["cooling_time"]
        for what, published, found, tolerance in (
            ("peak surface, °C", peak, case.first["t_si"].max(), 0.6),
            (
                "gain after the pump stops, K",
                gain,
                (case.last["t_si"] - bare.last["t_si"]).max(),
                0.6,
            ),
            ("delay in cooling to 23 °C, h", delay_h, later_h, 1.5),
            ("time to freeze, h", freeze_h, _first_hour(case.last["molten"] < 0.01), 1.5),
        ):
            if published is not None:
                yield within(f"{name}: {what}", published, found, tolerance, was_fitted=True)

    bare, case = (run.result() for run in summers)
    yield from _extremes("F0 in summer: surface", bare.last["t_si"], 26, 27.5, 0.4)
    cut = bare.results["t_si_max"] - case.results["t_si_max"]
    yield within("Floor 15 % in summer: peak cut, K", 0.5, cut, 0.3)
    yield _unmatched(
        "Floor 15 % in summer: greatest molten share", 0.12, case.last["molten"].max(), _FLOOR
    )

    for ((share, pitch_cm), case), melt_h in zip(floors.items(), (6.5, 16, 57, 19), strict=True):
        found = _first_hour(case.first["molten"] > 0.99)
        yield _unmatched(f"Floor {share} %, {pitch_cm} cm: time to melt, h", melt_h, found, _FLOOR)
    found = _first_hour(floors[30, 14].last["molten"] < 0.01)
    why = "twice the latent heat of 15 % can't leave in the same time"
    yield _unmatched("Floor 30 %, 14 cm: time to freeze, h", "about 7", found, why)
    later_h = with_copper.result().results["cooling_time"] - floors[15, 14].results["cooling_time"]
    why = "copper displaces PCM and conducts better, and both shorten the delay"
    yield _unmatched("Floor 15 %, 14 cm: extra delay from 5 % copper, h", 1.2, later_h, why)
