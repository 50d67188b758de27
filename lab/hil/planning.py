"""From what was asked to a plan, checked before the PLC is touched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from thermorig.control.structured_text.export import check_runs_logic
from thermorig.daq.bench.library import find_companion
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.errors import InputError
from thermorig.lab.hil.scenario import read_scenario
from thermorig.lab.hil.stimulus import Recorded, Stimulus, plc_signals
from thermorig.lab.hil.trial import Plan
from thermorig.lab.request import split_settings
from thermorig.lab.simulation import SimOptions, Simulation

_WIDEST_TOLERANCE_S = 60


@dataclass(frozen=True)
class HilRequest:
    scenario: str | None
    run: Path | None
    settings: Mapping[str, object]
    sim: SimOptions
    duration_s: float
    tolerance_s: float


def make_plan(bench: Bench, request: HilRequest) -> Plan:
    check_runs_logic(bench)
    if not bench.logic:
        raise InputError(f"{bench.path}: has no logic, actuator or output to compare.")
    if request.tolerance_s % 1 or request.tolerance_s > _WIDEST_TOLERANCE_S:
        raise InputError(f"--tolerance: should be whole seconds, up to {_WIDEST_TOLERANCE_S}.")
    if request.duration_s < 1:
        raise InputError("--for: should be 1 s or more.")
    if request.scenario and request.run:
        raise InputError("The inputs come from a scenario or from --run. Drop one of them.")
    written, of_model = split_settings(request.settings)
    settings, sim = parse_settings(bench, written), replace(request.sim, settings=of_model)
    steps = []
    if request.scenario:
        steps = read_scenario(find_companion(bench, "scenario", request.scenario), bench, settings)
    left_open = [name for name in plc_signals(bench) if not steps or name not in steps[0].inputs]
    if left_open and not request.run:
        if "model" not in {**bench.sim, **of_model}:
            raise InputError(
                f"{bench.path}: has no model to supply {', '.join(left_open)}. Give them in the "
                "first step of a scenario, use --run, or name a model in [sim]."
            )
        stimulus = Stimulus(bench, Simulation(bench, sim).model, steps)
    elif of_model or sim.weather or sim.seed or (sim.start and not request.run):
        raise InputError(
            "--seed, --weather, --start and sim.NAME are for the physics, which supplies no input "
            "here. Drop them."
        )
    elif request.run:
        stimulus = Recorded(bench, request.run, str(sim.start) if sim.start else None, settings)
    else:
        stimulus = Stimulus(bench, None, steps)
    duration_s = min(request.duration_s, stimulus.duration_s)
    return Plan(stimulus, settings, duration_s, int(request.tolerance_s), sim.speed)
