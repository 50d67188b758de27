"""The channels that are shown, grouped as they are plotted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from thermorig.daq.bench.model import Variable
from thermorig.daq.report.plots import Panel, panels
from thermorig.gui.trends.styles import Style, assign_styles


@dataclass(frozen=True)
class Selection:
    groups: Sequence[Panel] = ()
    variables: Mapping[str, Variable] = field(default_factory=dict)
    styles: Mapping[str, Style] = field(default_factory=dict)
    """Of the curves. Lanes have none."""


def select(channels: Mapping[str, Any], names: Sequence[str], before: Selection) -> Selection:
    """`channels` as `run.json` describes them, since an imported run has no bench file."""
    groups = [group for group in panels(channels, names) if group.shown]
    variables = {
        name: Variable(
            name,
            0,
            channels[name]["kind"],
            channels[name]["unit"],
            channels[name].get("description", ""),
            bool(channels[name].get("digital")),
            tuple(channels[name].get("states", ())),
        )
        for group in groups
        for name in group.shown
    }
    curves = [name for group in groups if not group.is_lanes for name in group.shown]
    return Selection(groups, variables, assign_styles(curves, before.styles))
