"""The `sim.` settings that every model has, and how any model's settings are read."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from thermorig.sim_hardware.models.model import ModelError

_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2}),(\d{3})(?!\d)")


def setting(default: float, lowest: float, highest: float, unit: str, description: str) -> Any:
    """A number with its range. `fit` and the docs read all of it back from `model_fields`."""
    return Field(
        default, ge=lowest, le=highest, description=description, json_schema_extra={"unit": unit}
    )


class ModelSettings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True
    )

    initial_temperature: float = setting(20, -20, 90, "°C", "Of everything that holds heat")
    step: int = setting(10, 1, 300, "s", "Physics step, in whole seconds")

    @classmethod
    def read(cls, given: Mapping[str, object]) -> Self:
        """From TOML values or command-line text. A ModelError lists every mistake."""
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            names = dict.fromkeys(str(problem["loc"][0]) for problem in error.errors())
            raise ModelError("\n".join(cls._explain(name, given[name]) for name in names)) from None

    @classmethod
    def allowed(cls, name: str) -> str:
        """What a setting takes, in words."""
        schema = cls.model_json_schema()["properties"][name]
        if "enum" in schema:
            return "one of " + ", ".join(schema["enum"])
        if schema["type"] == "boolean":
            return "true or false"
        kind = "a whole number" if schema["type"] == "integer" else "a number"
        limits = f"{kind} from {schema['minimum']:g} to {schema['maximum']:g}"
        return f"{limits} (in {schema['unit']})" if schema["unit"] else limits

    @classmethod
    def _explain(cls, name: str, value: object) -> str:
        if name in cls.model_fields and (parts := _THOUSANDS.search(str(value))):
            ways = f"Write {parts[1]}{parts[2]} or {parts[1]}.{parts[2]}."
            return f"sim.{name} is {value!r}, which can be read two ways. {ways}"
        if name in cls.model_fields:
            return f"sim.{name} is {value!r}, but must be {cls.allowed(name)}."
        close = difflib.get_close_matches(name.lower(), cls.model_fields, n=1)
        if close:
            return f"sim.{name} is not a setting of this model. Did you mean sim.{close[0]}?"
        return f"sim.{name} is not a setting of this model. It has: {', '.join(cls.model_fields)}."

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, str):
            if _THOUSANDS.search(value):
                raise ValueError("its comma could be a decimal one, or one of thousands")
            return value.strip().lower().replace(",", ".").replace("−", "-")
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("true and false would pass for 1 and 0")
        return value


class StoreSettings(ModelSettings):
    """Of the models that have the PCM store."""

    loss_coefficient: float = setting(0.42, 0, 10, "W/(m²·K)", "U of the store's insulation")
    pcm_mass: float = setting(8, 2, 12, "kg", "PCM in one column")
    latent_heat: float = setting(183e3, 10e3, 400e3, "J/kg", "The same on melting and freezing")
    specific_heat: float = setting(2200, 1000, 5000, "J/(kg·K)", "Of the PCM, solid or liquid")
    melting_shift: float = setting(0, -20, 30, "K", "Moves the whole melting range")
    hysteresis: float = setting(1, 0, 5, "K", "Melting curve above freezing curve")
    pcm_conductivity: float = setting(0.2, 0.05, 2, "W/(m·K)", "Of the solid PCM")
    liquid_conductivity_factor: float = setting(5, 1, 20, "", "Liquid over solid, for convection")
    rise_conductance: float = setting(1, 0, 5, "W/K", "Carries superheat up a column")
    mixing_conductance: float = setting(3, 0, 20, "W/K", "Evens out a molten level of a column")
