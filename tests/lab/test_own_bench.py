"""A rig of the user's own: the tutorial as printed, declared networks, plug-ins and schemas."""

import json
import math
import re
import shlex
import tomllib

import jsonschema
import pytest
from rig_support import ROOT, alarm_names, edited_bench, rehearsal, rehearse, thermorig

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.library import bundled_benches
from thermorig.lab.file_schemas import file_schema

SAMPLE = 'sample = { capacity = "4 kJ/K", heater = "50 * heater" }'


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_tutorial_works_as_printed(tmp_path):
    blocks = re.findall(
        r"(?:`([\w/.]+)`:\n\n)?```(toml|sh)\n(.*?)```", page("your-own-bench.md"), re.S
    )
    for name, kind, text in blocks:
        if kind == "toml":
            (tmp_path / name).parent.mkdir(exist_ok=True)
            with (tmp_path / name).open("a", encoding="utf-8") as file:
                file.write(text)
        for line in text.splitlines() if kind == "sh" else ():
            done = thermorig(*shlex.split(line)[1:], cwd=tmp_path)
            assert done.returncode == 0, done.stdout + done.stderr
    first, run = open_run(tmp_path / "runs/first"), open_run(tmp_path / "runs/rehearsal")
    assert (first.quality == "good").all().all()
    measured = run.results[run.results["period"].str.endswith("measure")]
    watts = measured.query("result == 'p_mean'")["value"].tolist()
    assert watts == pytest.approx([0.5 * 10, 0.5 * 25, 0.5 * 40], rel=0.01)
    assert alarm_names(run) == {"plate_hot"}
    assert (run.folder / "report.html").stat().st_size > 100_000


def test_the_blank_bench_runs_at_once_and_comes_with_schemas(tmp_path):
    assert thermorig("init", "blank", tmp_path / "mine").returncode == 0
    done = thermorig("run", ".", "warm-up", "--sim", cwd=tmp_path / "mine")
    assert (done.returncode, "Alarm" in done.stderr) == (0, False)
    written = (tmp_path / "mine/bench.schema.json").read_text(encoding="utf-8")
    assert json.loads(written) == file_schema("bench")


def test_a_node_warms_as_the_exponential_says(tmp_path):
    settings = {"heater": "on", "sim.loss_conductance": 2, "sim.step": 1}
    data = rehearse("blank", tmp_path, 2000, settings).data
    assert data["t_sample"].iloc[-1] == pytest.approx(20 + 25 * (1 - math.exp(-1)), abs=0.06)


def test_the_documented_network_melts_and_conserves_energy(tmp_path):
    network = re.search(r"```toml\n(.*?)```", page("own-model.md"), re.S)[1]
    network = network.replace('"bath"', '"20 + 0 * hour"').replace('"pump"', '"heater < 0.5"')
    bench = edited_bench("blank", tmp_path / "b")
    text = bench.read_text(encoding="utf-8").partition("[sim.nodes]")[0]
    bench.write_text(text + network.replace("t_wax", "t_sample").partition("flux =")[0], "utf-8")
    with rehearsal(bench, tmp_path / "run", {"heater": "on"}) as session:
        session.experiment.advance(1800)
        signals = session.simulation.model.signals
        assert signals["true_enthalpy"] == pytest.approx(signals["true_e_in"], rel=1e-9)
    wax = open_run(tmp_path / "run").data["t_sample"]
    assert wax.between(27, 32).sum() > 4 * wax.between(33, 38).sum() > 0


@pytest.mark.parametrize("name", ["solar-wall", "pcm-store"])
def test_with_no_model_every_kind_of_sensor_gives_a_good_reading(tmp_path, name):
    bench = edited_bench(name, tmp_path / "b", (f'model = "{name}"', ""))
    run = rehearse(bench, tmp_path / "run", 2400)
    assert (run.quality[run.raw.columns] == "good").all().all()
    assert run.data["t_inlet"].between(19, 21).all()


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('["sample", "ambient"]', '["sampel", "ambient"]', r"toml:\d+: .*Did you mean 'sample'"),
        ('"50 * heater"', '"50 * heatr"', "Did you mean 'heater'"),
        ('"4 kJ/K"', '"4 kg"', "J/K"),
        ('"4 kJ/K"', "0.001", "too quick"),
        (SAMPLE, "sample = { mass = 1 }", "`specific_heat`"),
        ('t_room = "ambient"', 't_rom = "ambient"', "Did you mean 't_room'"),
        ('"50 * heater"', '"1 / heater"', "no number"),
        ("[sim.nodes]", '[sim]\nmodel = "plugin:absent"\n[sim.nodes]', "Remove one"),
    ],
)
def test_mistakes_in_a_network_are_named(tmp_path, old, new, told):
    with pytest.raises(InputError, match=told):
        rehearse(edited_bench("blank", tmp_path / "b", (old, new)), tmp_path / "run", 10)


def test_the_documented_python_model_plugs_in(tmp_path, monkeypatch):
    code = re.search(r"```python\n(.*?)```", page("own-model.md"), re.S)[1]
    (tmp_path / "my_package.py").write_text(code, encoding="utf-8")
    (info := tmp_path / "my_package-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_package\nVersion: 1\n", encoding="utf-8")
    (info / "entry_points.txt").write_text("[thermorig.models]\nplate = my_package:Plate", "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    bench = edited_bench("blank", tmp_path / "b")
    text = bench.read_text(encoding="utf-8").partition("[sim.nodes]")[0]
    bench.write_text(text + '[sim]\nmodel = "plugin:plate"', encoding="utf-8")
    plugged = rehearse(bench, tmp_path / "plugged", 1200, {"sim.loss": 2}).data
    declared = rehearse("blank", tmp_path / "declared", 1200, {"sim.loss_conductance": 2}).data
    assert plugged["t_sample"].tolist() == pytest.approx(declared["t_sample"].tolist(), abs=0.01)
    bench.write_text(text + '[sim]\nmodel = "plugin:plat"', encoding="utf-8")
    with pytest.raises(InputError, match="Installed plug-ins: plugin:plate"):
        rehearse(bench, tmp_path / "absent", 10)


def test_a_third_party_validator_takes_every_bundled_file_and_refuses_a_typo():
    bench, campaign = (jsonschema.Draft7Validator(file_schema(k)) for k in ("bench", "campaign"))
    for path in bundled_benches().values():
        bench.validate(tomllib.loads(path.read_text(encoding="utf-8")))
        for each in path.parent.glob("campaigns/*.toml"):
            campaign.validate(tomllib.loads(each.read_text(encoding="utf-8")))
    assert not bench.is_valid({"channel": [{"name": "t", "sensor": "thermocuple"}]})
    assert not bench.is_valid({"actuators": {"a": {"safe": 0, "rules": [{"then": 1, "wen": ""}]}}})
    assert not campaign.is_valid({"step": [{"step": [{"untill": "t > 1"}]}]})
