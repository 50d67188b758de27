"""`thermorig check`."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError

if TYPE_CHECKING:
    from thermorig.daq.bench.model import Bench


def check(
    bench: options.BenchArgument,
    campaign: options.CampaignArgument = None,
    show_map: Annotated[bool, typer.Option("--map", help="List the PLC's registers.")] = False,
    connect: Annotated[
        bool, typer.Option("--connect", help="Read every channel once. Nothing is moved.")
    ] = False,
    addresses: options.Addresses = None,
    sim: Annotated[bool, typer.Option("--sim", help="Connect to simulated hardware.")] = False,
    trace: options.Trace = None,
    as_json: options.Json = False,
) -> None:
    """Validate a bench and a campaign, and print the plan. With --connect, try the wiring."""
    from thermorig.control.campaign.loader import load_campaign
    from thermorig.control.campaign.outline import outline
    from thermorig.control.campaign.plan import total_duration_s
    from thermorig.control.register_map import RegisterMap
    from thermorig.daq.bench.loader import load_bench
    from thermorig.daq.bench.mimic_parsing import parse_mimic
    from thermorig.daq.durations import format_duration

    for flag, given in (("--address", addresses), ("--sim", sim), ("--trace", trace)):
        if given and not connect:
            raise InputError(f"{flag} is for trying the wiring. Add --connect.")
    if sim and addresses:
        raise InputError("A simulated rig has its own instruments. Drop --address or --sim.")
    loaded = load_bench(bench)
    parse_mimic(loaded)
    plan = load_campaign(loaded, campaign) if campaign else None
    layout = RegisterMap(loaded) if loaded.plc else None
    if show_map and not layout:
        raise InputError(f"--map: no instrument of {loaded.path} has runs_logic = true.")
    counts = Counter(variable.kind for variable in loaded.logged)
    told: dict[str, Any] = {
        "status": "ok",
        "bench": str(loaded.path),
        "channels": len(loaded.logged),
    }
    print(f"{loaded.path}: OK. {loaded.title}")
    for name, table in loaded.instruments.items():
        sensors = sum(channel.wire.instrument == name for channel in loaded.channels.values())
        logic = ", runs the logic" if table.runs_logic else ""
        outputs = sum(output.wire.instrument == name for output in loaded.outputs.values())
        wired = f"{sensors} sensors, {outputs} outputs{logic}"
        print(f"  {name}: {table.driver} at {table.address}, {wired}")
    kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    print(f"  {len(loaded.logged)} channels every {format_duration(loaded.scan_period_s)}: {kinds}")
    _note_plugins(loaded)
    _note_rehearsal(loaded, plan.sim if plan else {})
    if plan:
        print(f"{plan.path}: OK. {plan.title}", *outline(plan, loaded), sep="\n")
        shortest_s, longest_s = total_duration_s(plan.steps + plan.final_steps)
        told["duration"] = {
            "min": shortest_s,
            "max": longest_s if math.isfinite(longest_s) else None,
        }
    if show_map and layout:
        for name, point in layout.listing(loaded):
            print(f"{point.table:17}{point.address:6}  {point.format:8} {name}")
    status = 0
    if connect:
        from thermorig.cli.connecting import try_wiring

        model_settings = (plan.sim if plan else {}) if sim else None
        found, status = try_wiring(
            loaded, options.pairs("--address", addresses), model_settings, trace
        )
        told |= found
    if as_json:
        print(json.dumps(told))
    if status:
        raise typer.Exit(status)


def _note_plugins(bench: "Bench") -> None:
    from thermorig.drivers import plugins

    for name, table in bench.instruments.items():
        if table.driver.startswith(plugins.PREFIX) and table.driver not in plugins.installed():
            print(f"  {name} needs '{table.driver}', which is not installed here.")


def _note_rehearsal(bench: "Bench", settings: Mapping[str, object]) -> None:
    """A bench that its model no longer fits is still good for the real rig."""
    from thermorig.lab.model_check import check_simulation

    try:
        check_simulation(bench, settings)
    except InputError as error:
        print("  It can't be rehearsed with --sim as it is:")
        print("\n".join(f"    {problem}" for problem in error.problems))
