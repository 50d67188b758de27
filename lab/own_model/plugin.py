"""A model written in Python, found by entry point and held to its small interface."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any

from pydantic import create_model

from thermorig.lab.own_model.commanded import CommandedModel
from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.model import ModelError, Scene
from thermorig.sim_hardware.models.settings import ModelSettings, setting

GROUP, PREFIX = "thermorig.models", "plugin:"


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(f"The model '{name}' failed: {error!r}") from error


def _load(name: str) -> Any:
    entries = entry_points(group=GROUP, name=name.removeprefix(PREFIX))
    if not entries:
        others = ", ".join(PREFIX + entry.name for entry in entry_points(group=GROUP)) or "none"
        raise ModelError(f"The model '{name}' is not installed. Installed plug-ins: {others}.")
    return next(iter(entries)).load()


def describe_plugin(name: str) -> ModelInfo:
    with _blaming(name):
        kind = _load(name)
        fields: dict[str, Any] = {
            key: (float, setting(default, lowest, highest, "", key))
            for key, (default, lowest, highest) in getattr(kind, "settings", {}).items()
        }
        settings = create_model("PluginSettings", __base__=ModelSettings, **fields)
        commands = tuple(kind.commands)
        return ModelInfo(name, tuple(kind.signals), commands, commands, settings)


class PluginModel(CommandedModel):
    def __init__(self, info: ModelInfo, scene: Scene, settings: ModelSettings) -> None:
        self._name = info.name
        with _blaming(info.name):
            self._model = _load(info.name)(settings.model_dump(exclude={"step"}))
            state = _Attributes(self._model)
            state.save()
        super().__init__(info, scene, settings, math.inf, {"state": state})
        self._ask(0.0, dict(self.commands))

    def _respond(self, commands: dict[str, float]) -> None:
        self._ask(float(self._step), commands)

    def _ask(self, seconds: float, commands: dict[str, float]) -> None:
        with _blaming(self._name):
            answer = self._model.step(seconds, commands)
            values = {name: float(answer[name]) for name in self.signals}
        if unusable := [name for name, value in values.items() if not math.isfinite(value)]:
            raise ModelError(f"The model '{self._name}' gave no number for {unusable[0]}.")
        self.signals.update(values)


class _Attributes:
    def __init__(self, model: object) -> None:
        self._model = model

    def save(self) -> Any:
        try:
            return json.loads(json.dumps(vars(self._model)))
        except TypeError as error:
            raise ModelError(f"A model's attributes must be plain data: {error}") from None

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self._model).update(state)
