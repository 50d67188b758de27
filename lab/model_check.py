"""A bench's physics model, and whether the two fit. Only `make_model` loads the physics."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError, likely_fix
from thermorig.lab.own_model.declaration import DECLARED, read_declaration
from thermorig.lab.own_model.schema import NetworkTable
from thermorig.sim_hardware.faults import FaultError
from thermorig.sim_hardware.models.catalog import ModelInfo, build_model, describe_model
from thermorig.sim_hardware.models.model import Model, ModelError, Scene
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
        info = model_info(bench, model)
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


def model_info(bench: Bench, name: str) -> ModelInfo:
    if name == DECLARED:
        return read_declaration(bench).info
    if name.startswith("plugin:"):
        from thermorig.lab.own_model.plugin import describe_plugin

        return describe_plugin(name)
    return describe_model(name)


def make_model(bench: Bench, name: str, scene: Scene, settings: Mapping[str, object]) -> Model:
    if name == DECLARED:
        from thermorig.lab.own_model.network import DeclaredModel

        declared = read_declaration(bench)
        return DeclaredModel(bench, declared, scene, declared.info.settings.read(settings))
    if name.startswith("plugin:"):
        from thermorig.lab.own_model.plugin import PluginModel

        info = model_info(bench, name)
        return PluginModel(info, scene, info.settings.read(settings))
    return build_model(name, scene, settings)


def split_model_settings(
    bench: Bench, settings: Mapping[str, object]
) -> tuple[str, dict[str, object], dict[str, object]]:
    """The model's name, its settings, and those of the simulation itself."""
    merged = {**bench.sim, **settings}
    name = str(merged.pop("model", DECLARED))
    for key in bench.sim.keys() & NetworkTable.model_fields.keys():
        if isinstance(merged[key], dict):
            if name != DECLARED:
                raise InputError(f"{bench.path}: [sim] has both a `model` and `{key}`. Remove one.")
            del merged[key]
    own: dict[str, object] = {
        key: merged.pop(key) for key in ("sensor_errors", "start") if key in merged
    }
    return name, merged, own
