"""Puts a bench together, real or simulated. `open_bench` and what it returns are public."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermorig.lab.live_bench import CampaignOutcome, LiveBench, open_bench

__all__ = ["CampaignOutcome", "LiveBench", "open_bench"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from thermorig.lab import live_bench

    return getattr(live_bench, name)
