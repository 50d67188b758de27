"""A calibration in a bench, in its runs, and in a run made again."""

import shutil

import numpy as np
import pandas as pd
import pytest
from rig_support import edited_bench, faults_file, last_json, rehearsal, rehearse, thermorig

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.library import copy_bench
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.calibration.applying import check_real
from thermorig.daq.calibration.bath_test import Search, read_bath_test
from thermorig.daq.calibration.file import read_calibration
from thermorig.daq.calibration.fitting import calibrate
from thermorig.daq.calibration.recomputing import recompute
from thermorig.daq.events import Event
from thermorig.daq.runs import writer
from thermorig.lab.simulation import SimOptions, Simulation

HEADING = 'format = 1\ndate = 2026-03-02\nunit = "°C"\nreference_uncertainty = 0.05\n'
BLOWING = {"flow_setpoint": 15, "inlet_setpoint": 10}
MEMORIES = '[derived]\nwarmth = "integral(t_inlet)"\nswing = "spread(t_inlet, \'2 min\')"\n'
DRAWN = {"sensor_errors": True}


def save(path, heading=HEADING, errors="[]", **polynomials):
    tables = (
        f"[sensors.{name}]\npolynomial = {polynomial}\nrange = [15, 25]\nuncertainty = 0.1\n"
        f"errors = {errors}\n"
        for name, polynomial in polynomials.items()
    )
    path.write_text(heading + "".join(tables), encoding="utf-8")
    return path


def bench_with(folder, written, *edits):
    return edited_bench(
        "pcm-store", folder, ("\n[sim]", f"\ncalibration = {written}\n[sim]"), *edits
    )


def test_later_files_win_and_the_reference_is_shared(tmp_path):
    save(tmp_path / "a.toml", t_inlet=[1, 1], t_outlet=[2, 1])
    save(tmp_path / "b.toml", t_inlet=[3, 1])
    bench = load_bench(bench_with(tmp_path / "b", '["../a.toml", "../b.toml"]'))
    assert [bench.channels[n].conversion.calibration[0] for n in ("t_inlet", "t_outlet")] == [3, 2]
    own, shared = (source for source in bench.errors if "t_inlet" in source.variables)
    assert (own.limit, shared.limit, shared.variables) == (0.1, 0.05, ("t_inlet", "t_outlet"))
    assert bench.declared_errors == load_bench("pcm-store").errors


def test_an_uncertainty_belongs_to_its_range(tmp_path):
    errors = "[[15, 0.1], [25, 0.1], [35, -0.5], [50, -1.7]]"
    save(tmp_path / "a.toml", errors=errors, t_inlet=[0, 1], t_outlet=[0, 1, 0.001])
    sources = {s.name: s for s in load_bench(bench_with(tmp_path / "b", '"../a.toml"')).errors}
    values = np.array([5, 15, 25, 30, 35, 40, 90])
    limits = [0.2, 0.1, 0.1, 0.5, 0.5, 1.7, 1.7]
    assert sources["t_inlet"].applied(values, 3**0.5) - values == pytest.approx(limits)
    assert sources["t_outlet"].limit_at(90.0) == pytest.approx(1.7 + 0.001 * 40**2)


@pytest.mark.parametrize(
    ("heading", "sensors", "told"),
    [
        (HEADING, {"t_inlt": [0, 1]}, r"a.toml:5: sensors.t_inlt: .* Did you mean 't_inlet'"),
        (HEADING, {"flow": [0, 1]}, "a.toml:5: sensors.flow: reads in 'm³/h'"),
        (HEADING, {"t_inlet": [0.2]}, "a.toml:6: sensors.t_inlet.polynomial: would make"),
        ("format = 2\n", {"t_inlet": [0, 1]}, "a.toml:1: format: .* Upgrade"),
        (HEADING, {}, "Is it a calibration file"),
        (None, {}, r"bench.toml:\d+: calibration: there is no file"),
    ],
)
def test_problems_name_their_file_and_line(tmp_path, heading, sensors, told):
    if heading:
        save(tmp_path / "a.toml", heading, **sensors)
    with pytest.raises(InputError, match=told):
        load_bench(bench_with(tmp_path / "b", '"../a.toml"'))


def test_copies_travel_with_the_bench_and_the_run(tmp_path):
    (lab := tmp_path / "lab").mkdir()
    path = bench_with(lab / "b", '[\n  "../a.toml",  # older\n  "a.toml",\n]')
    save(lab / "a.toml", t_inlet=[1, 1])
    save(lab / "b" / "a.toml", t_outlet=[2, 1])
    copy = copy_bench(path, tmp_path / "copy")
    run = rehearse(path, tmp_path / "run", 60)
    shutil.rmtree(lab)
    for bench in map(load_bench, (copy, run.folder)):
        assert [list(each.sensors) for each in bench.calibrations] == [["t_inlet"], ["t_outlet"]]
    assert (run.data["t_inlet"] - run.raw["t_inlet"]).to_numpy() == pytest.approx(1)
    assert len(run.results)


def test_a_run_lists_its_calibrations(tmp_path):
    save(tmp_path / "a.toml", t_inlet=[1, 1])
    run = rehearse(bench_with(tmp_path / "b", '"../a.toml"'), tmp_path / "run", 20)
    assert [each["file"] for each in run.info["calibrations"]] == ["calibrations/a.toml"]


def test_a_calibration_does_not_change_the_simulated_sensors(tmp_path):
    save(tmp_path / "a.toml", t_inlet=[1, 1])
    benches = map(load_bench, ("pcm-store", bench_with(tmp_path / "b", '"../a.toml"')))
    before, after = (Simulation(b, SimOptions(settings=DRAWN)).sensor_errors for b in benches)
    assert before == after


def test_a_simulated_calibration_is_not_for_real_sensors(tmp_path):
    save(tmp_path / "a.toml", HEADING + "simulated = true\n", t_inlet=[1, 1])
    with pytest.raises(InputError, match=r"a\.toml: was made from simulated data"):
        check_real(load_bench(bench_with(tmp_path / "b", '"../a.toml"')))


def troubled_run(folder, written):
    bench = bench_with(folder, written, ("[derived]\n", MEMORIES))
    faults = faults_file(
        folder,
        {"at": "3 min", "for": "1 min", "target": "logger", "kind": "offline"},
        {"at": "6 min", "for": "1 min", "target": "t_inlet", "kind": "open"},
    )
    return rehearse(bench, folder / "run", 900, BLOWING, faults=faults)


def test_recomputing_gives_what_recording_with_it_would_have(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 16)
    new = save(tmp_path / "new.toml", t_inlet=[0.3, 0.99], t_pcm_11=[-0.2, 1])
    save(tmp_path / "old.toml", t_inlet=[5, 1], t_outlet=[0.1, 1])
    original = troubled_run(tmp_path / "a", '"../old.toml"')
    expected = troubled_run(tmp_path / "b", '["../old.toml", "../new.toml"]')
    before = {path: path.read_bytes() for path in original.folder.rglob("*") if path.is_file()}
    recompute(original.folder, new, tmp_path / "again")
    again = open_run(tmp_path / "again")
    assert {"open", "offline"} <= set(again.quality["t_inlet"])
    for part in ("data", "quality", "raw", "results"):
        pd.testing.assert_frame_equal(getattr(again, part), getattr(expected, part), rtol=1e-12)
    assert again.events.equals(original.events)
    assert again.info["recomputed_from"] == original.folder.resolve().as_posix()
    assert [each["sensors"][1] for each in again.info["calibrations"]] == ["t_outlet", "t_pcm_11"]
    assert before == {p: p.read_bytes() for p in original.folder.rglob("*") if p.is_file()}
    for out, told in ((again.folder, "never overwritten"), (original.folder / "x", "in the orig")):
        with pytest.raises(InputError, match=told):
            recompute(original.folder, new, out)
    next((original.folder / "raw").iterdir()).write_bytes(b"")
    with pytest.warns(UserWarning, match="damaged"), pytest.raises(InputError, match="damaged"):
        recompute(original.folder, new, tmp_path / "x")


def test_a_recomputed_rehearsal_keeps_its_weather(tmp_path):
    weather = tmp_path / "roof.csv"
    rows = "".join(f"2026-02-15 0{hour}:00,5,0\n" for hour in range(4))
    weather.write_text(f"time,t_outdoor,g_horizontal\n{rows}", encoding="utf-8")
    run = rehearse("solar-wall", tmp_path / "run", 120, weather=weather)
    recompute(run.folder, save(tmp_path / "a.toml", t_room=[1, 1]), tmp_path / "again")
    assert (tmp_path / "again/weather.csv").read_bytes() == weather.read_bytes()


def test_a_run_in_progress_is_not_recomputed(tmp_path):
    with rehearsal("pcm-store", tmp_path / "run"), pytest.raises(InputError, match="not ended"):
        recompute(tmp_path / "run", save(tmp_path / "a.toml", t_inlet=[0, 1]), tmp_path / "x")


def test_imported_and_replayed_runs_are_not_recomputed(tmp_path):
    original = rehearse("pcm-store", tmp_path / "run", 120)
    log = tmp_path / "log.csv"
    log.write_text("time,t_inlet\n2026-02-15T08:00Z,20\n2026-02-15T08:01Z,21\n", encoding="utf-8")
    thermorig("import", log, "--bench", "pcm-store", "--out", tmp_path / "imported")
    thermorig("replay", original.folder, "--out", tmp_path / "replayed")
    calibration = save(tmp_path / "a.toml", t_inlet=[0.5, 1])
    for name, told in (("imported", "was imported"), ("replayed", "is a replay")):
        with pytest.raises(InputError, match=told):
            recompute(tmp_path / name, calibration, tmp_path / "x")
    assert not (tmp_path / "x").exists()


@pytest.fixture(scope="module")
def bath_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bath") / "run"
    done = thermorig("run", "pcm-store", "calibration", "--sim", "--seed", 7, "--out", folder)
    assert done.returncode == 0, done.stderr
    return open_run(folder)


def test_the_campaign_recovers_the_drawn_errors(bath_run, tmp_path):
    assert bath_run.span[1] - bath_run.span[0] < pd.Timedelta(hours=12)
    path = tmp_path / "found.toml"
    done = thermorig("calibrate", bath_run.folder, "--reference=t_reference", "--out", path)
    assert "(simulated data)" in done.stdout
    found = read_calibration(path)
    heading = found.heading
    assert (heading.simulated, heading.verification) == (True, "second pass")
    assert (heading.reference_uncertainty, len(found.sensors)) == (0.05, 42)
    drawn = Simulation(load_bench("pcm-store"), SimOptions(seed=7, settings=DRAWN)).sensor_errors
    for name, sensor in found.sensors.items():
        for true in sensor.range:
            corrected = np.polyval(sensor.polynomial[::-1], true + drawn[name][0])
            # The reference's own error can't be seen. What is left is under one reading's noise.
            assert corrected == pytest.approx(true + drawn["t_reference"][0], abs=0.01)
        assert sensor.uncertainty < 0.05

    out = tmp_path / "corrected"
    done = thermorig("recompute", bath_run.folder, "--calibration", path, "--out", out, "--json")
    assert last_json(done.stdout)["status"] == "completed"
    twice = calibrate(read_bath_test(out, Search("t_reference")), 1).sensors
    for name, sensor in found.sensors.items():
        assert twice[name].polynomial == pytest.approx(sensor.polynomial, abs=1e-9)


def test_an_identity_calibration_changes_nothing(bath_run, tmp_path):
    sensors = {name: [0, 1] for name in bath_run.raw}
    same = save(tmp_path / "same.toml", "format = 1\ndate = 2026-03-02\n", **sensors)
    recompute(bath_run.folder, same, tmp_path / "again")
    again = open_run(tmp_path / "again")
    for part in ("data", "quality", "raw", "events"):
        assert getattr(again, part).equals(getattr(bath_run, part)), part


def test_plateaus_before_the_operator_answers_are_not_used(tmp_path):
    settings = {"sim.probes_in_bath": True, "sim.bath_ramp": 600}
    with rehearsal("pcm-store", tmp_path / "run", settings) as session:
        experiment = session.experiment
        experiment.log(Event("prompt", "prepare", "Question: In the bath?"))
        experiment.advance(600)
        experiment.log(Event("prompt", "prepare", "Answered yes: In the bath?"))
        for count, level in enumerate((10, 30), 2):
            experiment.set({"inlet_setpoint": level}, "test")
            experiment.advance(600 * count)
    test = read_bath_test(tmp_path / "run", Search("t_reference"))
    assert [round(plateau.level) for plateau in test.plateaus] == [10, 30]
