"""Replay and fit, on simulated records."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from perf.measuring import row
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.fit.fitting import fit_model
from thermorig.lab.replay.comparison import compare
from thermorig.lab.replay.plan import plan_replay
from thermorig.lab.replay.record import open_record
from thermorig.lab.replay.session import ReplaySession
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

HOUR = 3600
CHATTER = {"bypass_margin": 0, "convector_band": 0}
# The hour at which each begins, its seconds, its target, its kind, and its value.
WALL_FAULTS = (
    (0.503, 7, "plc_t_room", "open"),
    (1.01, 1200, "plc", "offline"),
    (1.7, 600, "logger", "offline"),
    (2.205, None, "plc", "reboot"),
    (2.61, 300, "plc", "reboot"),
    (3.1, 400, "plc", "garbage"),
    (3.403, 25, "plc_t_wall", "spike", 80),
    (3.7, 900, "plc_t_supply", "open"),
    (4.1, 600, "daylight", "garbage"),
    (4.5, 600, "bypass", "jammed"),
    (4.8, 300, "plc_t_room", "garbage"),
    (5.1, 900, "plc_t_room", "stuck"),
    (5.5, 200, "plc", "slow"),
    (1.0, 2400, "t_room", "stuck"),
    (2.0, 600, "t_globe", "open"),
    (3.0, 600, "wind_speed", "garbage"),
)
STORE_FAULTS = (
    (0.3, 300, "logger", "offline"),
    (0.6, 300, "coupler", "offline"),
    (0.9, 200, "flow", "value", 40),
    (1.1, 100, "t_front_2", "value", 80),
    (1.3, 300, "t_front_3", "open"),
    (1.5, 100, "logger", "garbage"),
    (1.7, None, "coupler", "reboot"),
)
OPERATED_WALL = """
[[step]]
name = "ramp"
ramp = { setpoint = { to = 21, over = "1 h" } }
[[step]]
name = "by hand"
set = { bypass = "closed", convector = "on", recharge_time = "20 min", preheat_min = 8 }
for = "50 min"
[[step]]
name = "safe"
set = { safe_mode = true }
for = "20 min"
[[step]]
name = "slow"
set = { safe_mode = false, debounce = "3 min", daylight_source = "pyranometer" }
for = "2 h"
[[step]]
name = "quick"
set = { debounce = 0, setpoint = 18 }
for = "2 h"
"""
OPERATED_STORE = """
[[step]]
name = "ramp"
set = { film_setpoint = 400, inlet_setpoint = 12 }
ramp = { flow_setpoint = { to = 15, over = "1 h" } }
[[step]]
name = "by hand"
set = { fan = 30 }
for = "10 min"
[[step]]
name = "on"
set = { fan = "auto", flow_setpoint = 8 }
for = "1 h"
"""
TRUTH = {"loss_coefficient": 0.7, "latent_heat": 150e3}


def record(
    bench: str | Path,
    out: Path,
    hours: float,
    settings: Mapping[str, object] | None = None,
    campaign: str | None = None,
    faults: tuple[tuple[Any, ...], ...] = (),
    **sim: Any,
) -> Path:
    """`campaign` is a bundled one's name, or the text of one."""
    if faults:
        keys = ("at", "for", "target", "kind", "value")
        tables = [zip(keys, (round(at * HOUR), *rest), strict=False) for at, *rest in faults]
        lines = [[f"{k} = {json.dumps(v)}" for k, v in each if v is not None] for each in tables]
        sim["faults"] = out.with_suffix(".faults.toml")
        text = "\n".join("\n".join(["[[fault]]", *each]) for each in lines)
        sim["faults"].write_text(text, encoding="utf-8")
    if campaign and "\n" in campaign:
        out.with_suffix(".toml").write_text(campaign, encoding="utf-8")
        campaign = str(out.with_suffix(".toml"))
    options = SimOptions(**sim)
    request = Request(out, settings or {}, sim=options, campaign=campaign, duration_s=hours * HOUR)
    Session(load_bench(bench), request).run()
    return out


def replay(
    run: Path,
    out: Path,
    settings: Mapping[str, object] | None = None,
    bench: str | Path | None = None,
    *,
    closed_loop: bool = False,
) -> dict[str, Any]:
    plan = plan_replay(*open_record(run, bench), settings or {}, closed_loop=closed_loop)
    ReplaySession(plan, out).run()
    return compare(plan, out)


def measure(scratch: Path) -> bool:
    return all([*_open_loop(scratch), *_closed_loop(scratch), *_fits(scratch)])


def _open_loop(scratch: Path) -> list[bool]:
    wall, store = "solar-wall", "pcm-store"
    cases: dict[str, tuple[str, float, dict[str, Any]]] = {
        "wall, 3 d, seed 1": (wall, 72, {"seed": 1}),
        "wall, 2 d in April, seed 2": (wall, 48, {"seed": 2, "start": "2026-04-20"}),
        "wall, 2 d in June, seed 3": (wall, 48, {"seed": 3, "start": "2026-06-10"}),
        "wall, chattering, 2 d, seed 4": (wall, 48, {"seed": 4, "settings": CHATTER}),
        "wall, chattering, 1 d in March": (wall, 24, {"start": "2026-03-20", "settings": CHATTER}),
        "store, 2 d": (store, 48, {"campaign": "six-day"}),
        "store, operated, faults": (store, 3, {"campaign": OPERATED_STORE, "faults": STORE_FAULTS}),
    }
    for seed in (1, 2, 3):
        day = {"seed": seed, "start": f"2026-02-1{seed}T07:00", "faults": WALL_FAULTS}
        cases[f"wall, chattering, faults, seed {seed}"] = (wall, 7, day | {"settings": CHATTER})
        cases[f"wall, operated, faults, seed {seed}"] = (wall, 7, day | {"campaign": OPERATED_WALL})
    met = []
    for number, (name, (bench, hours, options)) in enumerate(cases.items()):
        run = record(bench, scratch / f"record-{number}", hours, **options)
        began = time.process_time()
        found = replay(run, scratch / f"replay-{number}")
        took_s = time.process_time() - began
        changes = sum(each["recorded_changes"] or 0 for each in found["decisions"].values())
        count = len(found["differences"]) + len(found["not_compared"])
        what = f"{name} ({changes} changes, {took_s:.0f} s)"
        met.append(row(what, f"{count} differences", "0", not count))
    return met


def _closed_loop(scratch: Path) -> list[bool]:
    run = record("solar-wall", scratch / "clear", 72, {"sim.sky": "clear"})
    cycles = []
    for margin in (2, 0):
        found = replay(run, scratch / f"m{margin}", {"bypass_margin": margin}, closed_loop=True)
        for name in ("bypass_cycles", "convector_cycles", "convector_energy", "t_room_mean"):
            figures = "{recorded:.4g}; {replayed:.4g}".format(**found["results"][name])
            row(f"Closed loop, margin {margin}: {name}, record; replay", figures)
        cycles.append(found["results"]["bypass_cycles"]["replayed"])
        if margin:
            rmse = found["channels"]["t_wall_mid_top"]["rmse"]
            row("Closed loop, unchanged: RMSE of the absorber", f"{rmse:.3f} K")
    return [cycles[1] > cycles[0]]


def _fits(scratch: Path) -> list[bool]:
    met, truth = [], {f"sim.{name}": value for name, value in TRUTH.items()}
    for seed, has_errors in ((0, False), *((seed, True) for seed in range(1, 6))):
        settings = truth | {"sim.sensor_errors": has_errors, "scan_period": 60}
        run = record("pcm-store", scratch / f"fit-{seed}", 48, settings, "six-day", seed=seed)
        estimates = fit_model(*open_record(run), list(TRUTH), {}).estimates
        for name, true in TRUTH.items():
            error, interval = estimates[name].value / true - 1, estimates[name].uncertainty / true
            what = f"Fit, 2 d, {'sensor errors' if has_errors else 'noise'}, seed {seed}: {name}"
            figure = f"{error:+.2%} ± {interval:.1%}"
            met.append(row(what, figure, "within 5 %", abs(error) < 0.05))
    return met
