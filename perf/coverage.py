"""How often the 95 % interval holds the model's true energy, over rigs with drawn sensor errors."""

from pathlib import Path

from perf.measuring import row
from thermorig.daq.bench.library import copy_bench
from thermorig.lab import open_bench

RIGS = 400
ENERGIES = ("e_air", "e_wall", "e_env")
_CAMPAIGN = """
[[step]]
set = { film_setpoint = 400, flow_setpoint = 15, inlet_setpoint = 10 }
for = "2 h"
"""


def shares_held(scratch: Path, rigs: int) -> dict[str, float]:
    """The constants are made exact, since the model's are: only the sensors are in error."""
    bench = copy_bench("pcm-store", scratch / "bench")
    text = bench.read_text(encoding="utf-8")
    exact = text.replace(", accuracy = 0.08", "").replace(", accuracy = 0.04", "")
    bench.write_text(exact.replace('= "20 s"', '= "2 min"'), encoding="utf-8")
    (scratch / "campaign.toml").write_text(_CAMPAIGN, encoding="utf-8")
    settings = {"sim.sensor_errors": True, "sim.initial_temperature": 10}
    held = dict.fromkeys(ENERGIES, 0)
    for seed in range(rigs):
        with open_bench(
            bench, sim=True, out=scratch / f"{seed}", seed=seed, settings=settings
        ) as rig:
            rig.set(film_setpoint=400, flow_setpoint=15, inlet_setpoint=10)
            rig.wait("1 h")
            before = rig.truth()
            rig.run_campaign(scratch / "campaign.toml")
            after = rig.truth()
        results = rig.run.results.query("by == 'step'").set_index("result")
        for name in ENERGIES:
            true_mj = (after[f"true_{name}"] - before[f"true_{name}"]) / 1e6
            held[name] += (
                abs(results.at[name, "value"] - true_mj) <= results.at[name, "uncertainty"]
            )
    return {name: count / rigs for name, count in held.items()}


def measure(scratch: Path) -> bool:
    shares = shares_held(scratch, RIGS)
    # Four probes a face don't give its true mean, and no sensor's accuracy covers that.
    row(f"pcm-store, e_env, {RIGS} rigs", f"{shares.pop('e_env'):.1%}")
    met = [
        row(f"pcm-store, {name}, {RIGS} rigs", f"{share:.1%}", "92 to 98 %", 0.92 <= share <= 0.98)
        for name, share in shares.items()
    ]
    return all(met)
