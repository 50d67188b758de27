"""What every model promises."""

import json
import math
import random
import re
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest

from thermorig.sim_hardware.models.catalog import MODEL_NAMES, build_model, describe_model
from thermorig.sim_hardware.models.model import ModelError, Scene

SCENE = Scene(datetime(2026, 2, 16, 9, tzinfo=UTC))
COMMAND_LIMITS = {"film": 500, "fan": 100, "bath": 35}

every_model = pytest.mark.parametrize("name", MODEL_NAMES)


def play(model, seed, seconds):
    """Random commands, changed between physics steps. Returns all that an instrument could see."""
    chance, seen = random.Random(seed), []
    for second in range(seconds):
        if second % 47 == 46:
            command = chance.choice(sorted(model.commands))
            model.commands[command] = chance.randint(0, COMMAND_LIMITS.get(command, 1))
        model.tick()
        if second % 7 == 0:
            seen.append((model.revision, *model.signals.values()))
    return seen


def test_describing_a_model_loads_no_physics():
    script = (
        "import sys; from thermorig.sim_hardware.models.catalog import *\n"
        "for name in MODEL_NAMES: describe_model(name).check({'step': '5'})\n"
        "assert not {'numba', 'numpy', 'pandas', 'pvlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(ModelError, match="Did you mean 'solar-wall'"):
        build_model("solar_wall", SCENE, {})


def test_settings_may_be_text_or_toml_values():
    read = describe_model("solar-wall").settings.read
    text = {"flow": " 12,5", "step": "5", "switch_up": "true", "sky": "Clear", "albedo": "1e-1"}
    toml = {"flow": 12.5, "step": 5.0, "switch_up": 1, "sky": "clear", "albedo": 0.1}
    assert read(text) == read(toml)
    assert read(text).flow == 12.5


def test_a_comma_that_could_be_one_of_thousands_is_refused():
    read = describe_model("pcm-exchanger").settings.read
    with pytest.raises(ModelError, match=r"two ways. Write 1200 or 1\.200"):
        read({"chiller_lag": "1,200"})
    assert read({"loss_coefficient": "0,125"}).loss_coefficient == 0.125


def test_every_bad_setting_is_reported_at_once():
    bad = {"flwo": 1, "zzz": 1, "sky": "sunny", "step": 2.5, "flow": "nan", "albedo": True}
    with pytest.raises(ModelError) as caught:
        describe_model("solar-wall").check(bad | {"latent_heat": 183})
    lines = str(caught.value).splitlines()
    assert len(lines) == 7
    for expected in (
        "Did you mean sim.flow?",
        "It has: initial_temperature, step",
        "one of mixed, clear, overcast",
        "a whole number from 1 to 300",
        "sim.latent_heat is 183, but must be a number from 10000 to 400000 (in J/kg).",
    ):
        assert any(expected in line for line in lines)


def test_the_docs_list_the_solar_walls_settings():
    page = Path(__file__).resolve().parents[3] / "docs" / "benches" / "solar-wall.md"
    rows = dict(re.findall(r"^\| `(\w+)` \| (\S+)", page.read_text(encoding="utf-8"), re.MULTILINE))
    settings = describe_model("solar-wall").settings
    defaults = {name: rows[name] for name in settings.model_fields}
    assert settings.read(defaults) == settings.read({})


@every_model
def test_a_model_is_as_described(name):
    info, model = describe_model(name), build_model(name, SCENE, {})
    signals = model.signals
    play(model, 0, 600)
    assert model.signals is signals
    assert tuple(signals) == info.signals
    assert tuple(model.commands) == info.commands
    assert model.actuators == info.actuators
    assert {type(value) for value in signals.values()} == {float}


@every_model
def test_signals_never_change_without_a_new_revision(name):
    by_revision = {}
    for revision, *values in play(build_model(name, SCENE, {"step": 60}), 1, 5000):
        assert by_revision.setdefault(revision, values) == values


@every_model
def test_a_restored_model_carries_on_exactly(name):
    settings = {"initial_temperature": 30}
    original, copy = build_model(name, SCENE, settings), build_model(name, SCENE, settings)
    play(original, 2, 42_013)  # past the first batch of weather, and between two steps
    original.jammed.add(original.actuators[-1])
    state = json.dumps(original.save(), allow_nan=False)
    expected = play(original, 3, 3000)
    copy.restore(json.loads(state))
    assert play(copy, 3, 3000) == expected


@every_model
@pytest.mark.parametrize("seed", range(8))
def test_the_ends_of_every_range_are_stable(name, seed):
    chance = random.Random(seed)
    info, settings = describe_model(name), {}
    schema = info.settings.model_json_schema()["properties"]
    ranged = {setting: field for setting, field in schema.items() if "minimum" in field}
    for setting, field in ranged.items():
        drawn = settings | {setting: field[chance.choice(["minimum", "maximum"])]}
        with suppress(ModelError):  # such as a thickness for a layer that is not there
            info.check(drawn)
            settings = drawn
    assert len(settings) > len(ranged) / 2
    model = build_model(name, SCENE, settings | {"step": 300})
    play(model, seed, 900)
    assert all(map(math.isfinite, model.signals.values()))
    assert all(-21 < value < 200 for key, value in model.signals.items() if key.startswith("t_"))
