"""The diode wall and its variants against Bourdeau, Jaffrin and Moisan (1980)."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from perf.measuring import timed_run
from perf.validation.rows import Row, between, result_values, within
from thermorig.daq import open_run
from thermorig.sim_hardware.models.diode_wall_info import DiodeWallSettings
from thermorig.sim_hardware.physics.glazed_plate import GlazedPlate

Steps = dict[str, dict[str, float]]
_between = partial(between, spec=".3g", was_fitted=True)


def rows(scratch: Path) -> Iterator[Row]:
    parts = (_wall, _collector, _trombe, _twin_cells, _tube, _fanless)
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(lambda part: list(part(scratch)), parts):
            yield from found


def _run(out: Path, campaign: str, **model: object) -> tuple[Steps, pd.DataFrame]:
    """The results by step, and the last day's readings."""
    flags = [f"--set=sim.{name}={value}" for name, value in model.items()]
    _, told = timed_run("diode-wall", campaign, "--sim", "--out", out, *flags)
    data = open_run(out).data
    return result_values(told, "step"), data[data.index > data.index[-1] - pd.Timedelta(days=1)]


def _wall(scratch: Path) -> Iterator[Row]:
    steps, data = _run(scratch / "wall", "reference")
    day = steps["day 10"]
    yield _between("Wall: coldest room, °C", "above 18", day["T_room_min"], 17, 20)
    yield within("Wall: lowest efficiency", 0.3, day["eta_min"], 0.08, was_fitted=True)
    yield _between("Wall: highest efficiency", "0.60", day["eta_max"], 0.46, 0.65)
    slope = day["eta_slope"]
    yield Row("Wall: efficiency per kW/m² of sun", "rises", f"{slope:+.2f}", "sign", slope > 0)
    yield _between("Wall: mean return air, °C", "about 29", day["T_ret_mean"], 27, 35)
    own = DiodeWallSettings.read({})
    sensible = 20 * (own.concrete_capacity + own.pcm_depth * own.pcm_capacity)
    share = 100 * sensible / (sensible + own.pcm_depth * own.latent_heat)
    yield within("Wall: sensible share over 20 K, by design, %", 40, share, 5, was_fitted=True)

    # The source has none of these. They guard against a change, and validate nothing.
    for what, value, earlier, tolerance in (
        ("collected, kWh", day["collected"], 7.45, 0.08 * 7.45),
        ("given to the room, kWh", day["to_room"], 6.0, 0.08 * 6.0),
        ("fan on, h", day["fan_hours"], 7.9, 0.08 * 7.9),
        ("warmest room, °C", day["T_room_max"], 30.5, 1.5),
        ("least melted share", data["melted"].min(), 0.51, 0.1),
        ("most melted share", data["melted"].max(), 0.85, 0.1),
    ):
        published, is_met = f"none; expected {earlier:g}", abs(value - earlier) <= tolerance
        yield Row(
            f"Wall: {what}", published, f"{value:.3g}", f"±{tolerance:.2g}", bool(is_met), True
        )
    plain = _run(scratch / "plain", "reference", latent_heat=0)[0]["day 10"]["T_room_min"]
    what, is_met = "Wall: coldest room with no latent heat, °C", plain <= day["T_room_min"] - 1
    yield Row(what, "none; expected 16.1", f"{plain:.3g}", "1 K colder", is_met, True)


def _collector(scratch: Path) -> Iterator[Row]:
    dim, bright = (
        _run(scratch / f"collector-{sun}", "collector", irradiance=sun)[0]["steady sun"]
        for sun in (250, 690)
    )
    yield within("Collector: rise at 250 W/m², K", 8, dim["rise_mean"], 2, was_fitted=True)
    yield within("Collector: rise at 690 W/m², K", 35, bright["rise_mean"], 3, was_fitted=True)
    what = "Collector: efficiency at"
    yield within(f"{what} 250 W/m²", 0.35, dim["efficiency"], 0.08, was_fitted=True)
    yield _between(f"{what} 690 W/m²", "0.55", bright["efficiency"], 0.4, 0.58)


def _trombe(scratch: Path) -> Iterator[Row]:
    pcm, pcm_data = _run(scratch / "pcm", "trombe")
    concrete, concrete_data = _run(
        scratch / "concrete", "trombe", slab="concrete", slab_thickness=0.15, initial_temperature=25
    )
    for name, steps in (("PCM", pcm), ("concrete", concrete)):
        what = f"Trombe wall of {name}: front loss over absorbed"
        yield within(what, 0.6, steps["day 5"]["front_loss"], 0.1, was_fitted=True)
    what = "Trombe wall of PCM: to the room over incident"
    yield within(what, 0.25, pcm["day 5"]["room_efficiency"], 0.06, was_fitted=True)
    ours, theirs = pcm_data["q_room"], concrete_data["q_room"]
    spans = " against ".join(f"{flux.min():.0f} to {flux.max():.0f}" for flux in (ours, theirs))
    is_flatter = bool(ours.max() - ours.min() < theirs.max() - theirs.min())
    yield Row("Trombe: room flux, PCM and concrete, W/m²", "flatter", spans, "order", is_flatter)
    lead_h = (theirs.idxmax() - ours.idxmax()).total_seconds() / 3600
    yield Row("Trombe: the PCM's peak leads by, h", "earlier", f"{lead_h:.1f}", "order", lead_h > 0)


def _twin_cells(scratch: Path) -> Iterator[Row]:
    cell = {"area": 3, "slab_thickness": 0.05, "room_held": False, "room_loss": 12}
    days = [_run(scratch / f"twin-{s}", "trombe", slab=s, **cell)[1] for s in ("pcm", "water")]
    net = [0.95 * 0.88 * d["G"] - 4.5 * (d["T_abs"] - d["T_ext"]) - d["q_room"] for d in days]
    pcm, water = (flux.cumsum().max() - flux.cumsum().min() for flux in net)
    why = "the source gives no weather, so the reference day stands in"
    what = "Twin cells: stored in a day, PCM over water"
    yield Row(what, "2", f"{pcm / water:.2f}", "none", None, reason=f"not reproduced: {why}")
    lead = (days[0]["T_room"] - days[0]["T_ext"])[days[0]["G"] < 5].min()
    what = "Twin cells: the PCM's room above outdoors all night, K"
    yield Row(what, "over 10", f"{lead:.1f}", "none", None, reason=why)


def _tube(scratch: Path) -> Iterator[Row]:
    swing = _run(scratch / "cycles", "tube-cycles")[0]["day 6"]["swing"]
    what = "Tube: swing of the room face on day 6, K"
    yield Row(what, "very small", f"{swing:.2f}", "under 2", swing < 2)
    steps = _run(scratch / "melt", "tube-melt")[0]
    melted = [steps[f"test (t_hot={t})/heat"]["melted_share"] for t in (34, 46, 77)]
    yield Row(
        "Tube: melted in 5 h at 34, 46 and 77 °C",
        "rising; some at 34",
        ", ".join(f"{share:.2f}" for share in melted),
        "order",
        0 < melted[0] < melted[1] < melted[2],
    )


def _fanless(scratch: Path) -> Iterator[Row]:
    step = _run(scratch / "fanless", "fanless")[0]["steady sun"]
    yield within("Fanless: air rise, K", 25, step["rise_mean"], 3)
    yield _between("Fanless: efficiency", "0.50", step["efficiency"], 0.33, 0.55, was_fitted=False)
    # No channel reads the glass. A storage hotter than the plate stalls the loop.
    black = GlazedPlate(1, 1, wind_convection=5.5, plate_emissivity=1, glass_emissivity=1)
    stalled = black.rising(666, 10, 0, 0.5, lambda _: (0, 300))
    yield within("Fanless, stalled and black: plate, °C", 115.5, stalled.t_plate, 8)
    yield within("Fanless, stalled and black: glass, °C", 60, stalled.t_glass, 3)
