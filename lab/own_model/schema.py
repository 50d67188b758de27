"""The tables under `[sim]` that declare a thermal network. docs/own-model.md explains them."""

from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from thermorig.daq.bench.schema import Interval
from thermorig.daq.files.document import Table
from thermorig.daq.units import parse_quantity

UNITS = {
    "capacity": "J/K",
    "mass": "kg",
    "specific_heat": "J/(kg·K)",
    "latent_heat": "J/kg",
    "conductance": "W/K",
}
"""Each of these becomes a setting of the model, such as `plate_capacity`."""


def _in_unit(key: str) -> BeforeValidator:
    read = partial(parse_quantity, unit=UNITS[key])
    return BeforeValidator(lambda written: read(written), json_schema_input_type=float | str)


class NetworkTable(Table):
    nodes: dict[str, Any] = Field(default_factory=dict, max_length=500)
    links: dict[str, Any] = Field(default_factory=dict, max_length=2000)
    signals: dict[str, bool | float | str] = Field(default_factory=dict)


class NodeTable(Table):
    capacity: Annotated[float, Field(ge=0), _in_unit("capacity")] = 0.0
    mass: Annotated[float, Field(ge=0), _in_unit("mass")] = 0.0
    specific_heat: Annotated[float, Field(ge=0), _in_unit("specific_heat")] = 0.0
    latent_heat: Annotated[float, Field(ge=0), _in_unit("latent_heat")] = 0.0
    melting: Interval | None = None
    heater: float | str | None = None
    temperature: float | str | None = None


class LinkTable(Table):
    between: list[str] = Field(min_length=2, max_length=2)
    conductance: Annotated[float, Field(gt=0), _in_unit("conductance")]
    share: str | None = None
