"""The physics models by name. Importing this is quick: the physics loads when a model is built."""

import difflib
import importlib
from collections.abc import Mapping

from thermorig.sim_hardware.models.diode_wall_info import DIODE_WALL
from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.model import Model, ModelError, Scene
from thermorig.sim_hardware.models.pcm_exchanger_info import PCM_EXCHANGER
from thermorig.sim_hardware.models.pcm_panel_info import PCM_PANEL
from thermorig.sim_hardware.models.pcm_store_info import PCM_STORE
from thermorig.sim_hardware.models.solar_air_collector_info import SOLAR_AIR_COLLECTOR
from thermorig.sim_hardware.models.solar_wall_info import SOLAR_WALL
from thermorig.sim_hardware.models.zeolite_reactor_info import ZEOLITE_REACTOR

__all__ = ["MODEL_NAMES", "ModelInfo", "build_model", "describe_model"]

_MODELS = {
    SOLAR_WALL.name: (SOLAR_WALL, "solar_wall", "SolarWall"),
    PCM_STORE.name: (PCM_STORE, "pcm_store", "LaboratoryStore"),
    PCM_PANEL.name: (PCM_PANEL, "pcm_panel", "PanelBetweenChambers"),
    ZEOLITE_REACTOR.name: (ZEOLITE_REACTOR, "zeolite_reactor", "ZeoliteReactor"),
    DIODE_WALL.name: (DIODE_WALL, "diode_wall", "DiodeWall"),
    PCM_EXCHANGER.name: (PCM_EXCHANGER, "pcm_exchanger", "PcmExchanger"),
    SOLAR_AIR_COLLECTOR.name: (SOLAR_AIR_COLLECTOR, "solar_air_collector", "SolarAirCollector"),
}
MODEL_NAMES = tuple(_MODELS)


def describe_model(name: str) -> ModelInfo:
    if name not in _MODELS:
        close = difflib.get_close_matches(name.lower(), MODEL_NAMES, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"There are: {', '.join(MODEL_NAMES)}."
        raise ModelError(f"There is no model {name!r}. {hint}")
    return _MODELS[name][0]


def build_model(name: str, scene: Scene, settings: Mapping[str, object]) -> Model:
    """`settings` are named without their `sim.` prefix."""
    checked = describe_model(name).settings.read(settings)
    _, module, class_name = _MODELS[name]
    model_class = getattr(importlib.import_module(f"{__package__}.{module}"), class_name)
    model: Model = model_class(scene, checked)
    return model
