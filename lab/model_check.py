"""Whether a bench and its physics model fit each other. Quick: the physics is not loaded."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError, likely_fix
from thermorig.sim_hardware.faults import FaultError
from thermorig.sim_hardware.models.catalog import describe_model
from thermorig.sim_hardware.models.model import ModelError
from thermorig.sim_hardware.wiring import WiringError


@contextmanager
def as_input_error(place: object) -> Iterator[None]:
    try:
        yield
    except (ModelError, WiringError, FaultError) as error:
        raise InputError(*(f"{place}: {line}" for line in str(error).splitlines())) from None


def check_simulation(bench: Bench, settings: Mapping[str, object]) -> None:
    """Whether the model takes the settings and knows the bench's names, without loading it."""
    model, rest = split_model_settings(bench, settings)[:2]
    with as_input_error("sim"):
        info = describe_model(model)
        info.check(rest)
    lacking = [
        f"{bench.path}: the model '{model}' has no {what} '{name}'.{likely_fix(name, known)}"
        f" Set `{key}`."
        for what, key, known, names in (
            ("signal", "sim_signal", info.signals, [c.sim_signal for c in bench.channels.values()]),
            (
                "command",
                "sim_command",
                info.commands,
                [o.sim_command for o in bench.outputs.values()],
            ),
        )
        for name in names
        if name not in known
    ]
    if lacking:
        raise InputError(*lacking)


def split_model_settings(
    bench: Bench, settings: Mapping[str, object]
) -> tuple[str, dict[str, object], dict[str, object]]:
    """The model's name, its settings, and those of the simulation itself."""
    merged = {**bench.sim, **settings}
    if "model" not in merged:
        raise InputError(f'{bench.path}: has no model to simulate. Name one in [sim]: model = "…".')
    own: dict[str, object] = {
        key: merged.pop(key) for key in ("sensor_errors", "start") if key in merged
    }
    return str(merged.pop("model")), merged, own
