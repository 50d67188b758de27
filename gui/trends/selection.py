"""The channels that are shown, grouped as they are plotted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from thermorig.daq.bench.model import Variable
from thermorig.daq.report.plots import Panel, panels
from thermorig.gui.opened_run import recorded_variables
from thermorig.gui.trends.styles import Style, assign_styles


@dataclass(frozen=True)
class Selection:
    groups: Sequence[Panel] = ()
    variables: Mapping[str, Variable] = field(default_factory=dict)
    styles: Mapping[str, Style] = field(default_factory=dict)
    """Of the curves. Lanes have none."""


def select(channels: Mapping[str, Any], names: Sequence[str], before: Selection) -> Selection:
    """`channels` as `run.json` describes them."""
    groups = [group for group in panels(channels, names) if group.shown]
    variables = recorded_variables({n: channels[n] for group in groups for n in group.shown})
    curves = [name for group in groups if not group.is_lanes for name in group.shown]
    return Selection(groups, variables, assign_styles(curves, before.styles))
