"""Turns a grid into cases, and checks every one before the first starts."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path

from thermorig.control.campaign.plan import Campaign, Step, walk
from thermorig.daq.bench.library import existing_file
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import parse_value, settable_names
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.results.declarations import Result
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.units import parse_decimal
from thermorig.lab.request import Request, check_request
from thermorig.lab.simulation import FAULTS_FILE, SimOptions, Simulation
from thermorig.lab.sweep.axes import FILE_AXES, MOST_CASES, Axis
from thermorig.lab.sweep.case import Case

_OPTIONS = (*FILE_AXES, "seed", "start")
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Scale:
    """An axis whose values are all numbers."""

    unit: str
    numbers: dict[str, float]


@dataclass(frozen=True)
class Plan:
    title: str
    axes: Sequence[Axis]
    scales: Mapping[str, Scale]
    cases: Sequence[tuple[dict[str, str], Case]]
    """Each with what was varied for it."""
    results: Mapping[str, Result]
    shared: Mapping[str, str]
    """What all cases have in common, in words."""
    warnings: Sequence[str]


def describe(varied: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in varied.items())


def plan_sweep(bench: Bench, request: Request, axes: Sequence[Axis]) -> Plan:
    """`request` is what the cases share."""
    _check_grid(bench, request, axes)
    planner = _Planner(replace(bench, recipients={}), request)
    cases, problems = [], dict[str, str]()
    for values in product(*(axis.values for axis in axes)):
        varied = {axis.name: value for axis, value in zip(axes, values, strict=True)}
        try:
            cases.append((varied, planner.case(varied)))
        except InputError as error:
            for problem in error.problems:
                problems.setdefault(problem, f"{problem} (First in the case {describe(varied)}.)")
            if len(problems) >= _MOST_PROBLEMS:
                break
    if problems:
        raise InputError(*problems.values())
    campaign = planner.campaign
    _check_it_ends(campaign, is_limited=request.duration_s < math.inf)
    if not (results := campaign.results if campaign else bench.results):
        raise InputError(f"{bench.path}: declares no [results], so there is nothing to compare.")
    title = bench.title or bench.name
    return Plan(
        f"{title}: {campaign.title}" if campaign else title,
        axes,
        {axis.name: scale for axis in axes if (scale := _scale(bench, axis))},
        cases,
        results,
        _shared(bench, request, axes, planner.start),
        _overridden(bench, campaign, axes) if campaign else [],
    )


def _check_grid(bench: Bench, request: Request, axes: Sequence[Axis]) -> None:
    if not axes:
        raise InputError("Say what to vary, such as --vary NAME=1,2,4 or --vary seed=0..3.")
    if (count := math.prod(len(axis.values) for axis in axes)) > MOST_CASES:
        raise InputError(f"--vary: {count:,} cases are more than the limit of {MOST_CASES:,}.")
    settable = settable_names(bench)
    for name in (axis.name for axis in axes):
        option = name if name in _OPTIONS and name not in settable else ""
        option = "start" if name == "sim.start" else option
        if name in request.settings or (option and getattr(request.sim, option)):
            other = f"--set {name}" if name in request.settings else f"--{option}"
            raise InputError(f"--vary {name}: it is also fixed by {other}. Drop one.")
        known = [*settable, *_OPTIONS, "scan_period"]
        if name not in known and not name.startswith("sim."):
            fix = likely_fix(name, known)
            raise InputError(f"--vary {name}: is no parameter, and no sim.NAME.{fix}")
    if {"start", "sim.start"} <= {axis.name for axis in axes} - {*settable}:
        raise InputError("--vary: start and sim.start are the same thing. Drop one.")


class _Planner:
    def __init__(self, bench: Bench, request: Request) -> None:
        self._bench, self._request = bench, request
        self._version, self._bench_files = version("thermorig"), bench_files(bench)
        self._options = set(_OPTIONS) - set(settable_names(bench))
        self._compress = cache(zlib.compress)  # so that the cases share one copy
        self._tried: dict[str, dict[str, bytes] | InputError] = {}
        self.campaign: Campaign | None = None
        self.start = ""

    def case(self, varied: Mapping[str, str]) -> Case:
        sim, settings = self._request.sim or SimOptions(), dict(self._request.settings)
        for name, value in varied.items():
            if name in self._options:
                sim = _with_option(sim, name, value)
            else:
                settings[name] = value
        checked = check_request(self._bench, replace(self._request, settings=settings, sim=sim))
        assert checked.sim is not None
        self.campaign = campaign = checked.campaign
        files = {**self._bench_files, **(campaign.files if campaign else {})}
        files |= (simulated := self._simulation_files(checked.sim))
        return Case(
            self._version,
            {name: self._compress(content) for name, content in files.items()},
            next((name for name in simulated if name != FAULTS_FILE), None),
            dict(checked.settings),
            dict(checked.sim.settings),
            checked.scan_period_s,
            self._request.duration_s,
            str(checked.sim.start) if checked.sim.start else None,
            sim.seed,
        )

    def _simulation_files(self, sim: SimOptions) -> dict[str, bytes]:
        """Only building the model shows that it takes its weather, faults and start."""
        kind = repr(replace(sim, seed=0 if 0 <= sim.seed < 2**63 else sim.seed))
        if kind not in self._tried:
            try:
                simulation = Simulation(self._bench, sim)
            except InputError as error:
                self._tried[kind] = error
            else:
                simulation.rig.close()
                self._tried[kind] = simulation.files
                self.start = f"{simulation.clock.start.astimezone(self._bench.zone):%Y-%m-%d %H:%M}"
        if isinstance(found := self._tried[kind], InputError):
            raise InputError(*found.problems)
        return found


def _with_option(sim: SimOptions, name: str, value: str) -> SimOptions:
    if name == "start":
        return replace(sim, start=value)
    if name == "seed":
        if not (value.isdecimal() and len(value) < 20):
            raise InputError(f"seed: '{value}' should be a whole number from 0 up.")
        return replace(sim, seed=int(value))
    path = None
    if value.lower() != "none" and not (path := existing_file(value)):
        raise InputError(f"{name}: {value} is not a file. Name one, or write none.")
    return replace(sim, weather=path) if name == "weather" else replace(sim, faults=path)


def _check_it_ends(campaign: Campaign | None, *, is_limited: bool) -> None:
    """Nobody watches a case, and one that never ends would fill the disk."""
    if not campaign:
        if not is_limited:
            raise InputError("Say how long each case lasts with --for, or name a campaign.")
        return
    unlimited = () if is_limited else campaign.steps
    for steps, fix in ((unlimited, ", or add --for"), (campaign.final_steps, "")):
        if name := _endless(steps):
            cause = f"in some case the step '{name}' might never end"
            raise InputError(f"{campaign.path}: {cause}. Give it a timeout{fix}.")


def _endless(steps: Sequence[Step]) -> str:
    open_ended = (step for step in steps if step.table.timeout is None)
    names = (step.name if step.conditions else _endless(step.children) for step in open_ended)
    return next(filter(None, names), "")


def _overridden(bench: Bench, campaign: Campaign, axes: Sequence[Axis]) -> list[str]:
    warnings = []
    for axis in axes:
        actuator = bench.actuators.get(axis.name)
        changed = actuator.manual if actuator else axis.name
        for step, _, _ in walk(campaign.steps):
            programmed = (name for p in step.programmes for way in p.waypoints() for name in way)
            if {changed, axis.name} & {*step.changes, *programmed}:
                warnings.append(
                    f"The campaign sets {axis.name} itself in its step '{step.name}', "
                    "so the varied value holds only until then."
                )
                break
    return warnings


def _scale(bench: Bench, axis: Axis) -> Scale | None:
    name, variable = axis.name, bench.variables.get(axis.name)
    try:
        if variable and name in settable_names(bench):
            if variable.choices or variable.is_condition:
                return None
            return Scale(variable.unit, {v: parse_value(variable, v) for v in axis.values})
        if name == "scan_period":
            return Scale("s", {value: parse_duration(value) for value in axis.values})
        if name.startswith("sim.") and name != "sim.start":
            return Scale("", {value: parse_decimal(value) for value in axis.values})
    except ValueError:  # words, such as `auto`
        pass
    return None


def _shared(bench: Bench, request: Request, axes: Sequence[Axis], start: str) -> dict[str, str]:
    sim = request.sim or SimOptions()
    facts = {
        "bench": bench.name,
        "campaign": Path(request.campaign or "").name,
        "start": f"{start} ({bench.zone.key})",
        "for": f"{request.duration_s / 3600:g} h" if request.duration_s < math.inf else "",
        "seed": str(sim.seed),
        "weather": sim.weather.name if sim.weather else "",
        "faults": sim.faults.name if sim.faults else "",
        **{name: str(value) for name, value in request.settings.items()},
        "thermorig": version("thermorig"),
    }
    varied = {"start" if axis.name == "sim.start" else axis.name for axis in axes}
    return {name: text for name, text in facts.items() if text and name not in varied}
