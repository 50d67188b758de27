"""What a run is asked to be, checked before any hardware is touched."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from thermorig.control.alarms.delivery import check_secrets
from thermorig.control.campaign.loader import load_campaign
from thermorig.control.campaign.plan import Campaign
from thermorig.control.links.factory import resolve_addresses
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.schema import check_period
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.calibration.applying import check_real
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.runs.writer import check_free
from thermorig.lab.model_check import check_simulation
from thermorig.lab.simulation import SimOptions


@dataclass(frozen=True)
class Request:
    """As it was written."""

    out: Path | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    """Parameters, modes, `scan_period`, and the model's settings as `sim.NAME`."""
    addresses: Mapping[str, str] = field(default_factory=dict)
    sim: SimOptions | None = None
    campaign: str | Path | None = None
    answer_yes: bool = False
    """To the campaign's questions."""
    has_steps: bool = False
    """A campaign may be started later."""
    serve: ServeOptions | None = None
    duration_s: float = math.inf
    copy_to: Path | None = None


@dataclass(frozen=True)
class CheckedRequest:
    folder: Path
    scan_period_s: float
    settings: Mapping[str, object]
    values: Mapping[str, float]
    """What `settings` come to."""
    addresses: Mapping[str, str]
    sim: SimOptions | None
    campaign: Campaign | None


def check_request(bench: Bench, request: Request) -> CheckedRequest:
    folder = free_folder(bench, request.out)
    if request.copy_to:
        if not request.copy_to.is_dir():
            raise InputError(f"--copy-to: {request.copy_to} is no folder. Make or mount it.")
        if (copy := copy_folder(folder, request.copy_to)).exists():
            raise InputError(f"--copy-to: {copy} is taken. Choose another, or another --out.")
    settings, model_settings = split_settings(request.settings)
    try:
        period_s = check_period(parse_duration(settings.pop("scan_period", bench.scan_period_s)))
    except ValueError as error:
        raise InputError(f"scan_period: {error}") from None
    changes = parse_settings(bench, settings)
    campaign = load_campaign(bench, request.campaign, changes) if request.campaign else None
    if campaign and campaign.scan_period_s and "scan_period" not in request.settings:
        period_s = campaign.scan_period_s
    addresses = resolve_addresses(bench, request.addresses)
    if sim := request.sim:
        if request.addresses:
            raise InputError("A simulated run has its own instruments. Drop --address or --sim.")
        of_campaign = campaign.sim if campaign else {}
        sim = replace(sim, settings={**of_campaign, **sim.settings, **model_settings})
        if not sim.start and "start" in model_settings:  # it comes before a weather table's own
            sim = replace(sim, start=str(model_settings["start"]))
        check_simulation(bench, sim.settings)
    elif model_settings:
        raise InputError(f"sim.{min(model_settings)}: sets the model, so it needs --sim.")
    else:
        check_real(bench)
    check_secrets(bench, simulated=bool(sim))
    return CheckedRequest(folder, period_s, settings, changes, addresses, sim, campaign)


def copy_folder(folder: Path, copy_to: Path) -> Path:
    if (copy := copy_to.resolve() / folder.resolve().name).is_relative_to(folder.resolve()):
        raise InputError(f"--copy-to: {copy} is taken by the run itself. Choose another.")
    return copy


def describe_request(request: Request, checked: CheckedRequest) -> dict[str, Any]:
    """For `run.json`. Its `options` are for `resume`."""
    speed = request.sim.speed if request.sim else math.inf
    options = {
        "duration": request.duration_s if request.duration_s < math.inf else None,
        "speed": speed if speed < math.inf else None,
        "addresses": dict(request.addresses),
        "values": dict(checked.values),
        "yes": request.answer_yes,
        "serve": asdict(request.serve) if request.serve else None,
        "copy_to": str(request.copy_to.absolute()) if request.copy_to else None,
    }
    return {
        "has_steps": bool(checked.campaign or request.has_steps),
        "settings": checked.settings,
        "options": options,
    } | ({"campaign": describe_campaign(checked.campaign)} if checked.campaign else {})


def describe_campaign(campaign: Campaign) -> dict[str, str]:
    return {
        "title": campaign.title,
        "description": campaign.description,
        "file": campaign.path.name,
    }


def split_settings(written: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """Those of the bench, and those of the model without their `sim.`."""
    model = {name[4:]: value for name, value in written.items() if name.startswith("sim.")}
    return {name: value for name, value in written.items() if not name.startswith("sim.")}, model


def free_folder(bench: Bench, out: Path | None) -> Path:
    check_free(folder := out or _unused_folder(bench))
    return folder


def _unused_folder(bench: Bench) -> Path:
    stem = f"{bench.name}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if count == 1 else f"{stem}-{count}" for count in range(1, 10_000))
    return next(path for name in names if not (path := Path("runs", name)).exists())
