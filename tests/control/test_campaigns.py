"""Campaigns on the simulated PCM store, whose logic runs on the host."""

import json
from xml.etree import ElementTree

import pandas as pd
import pytest
from rig_support import faults_file

from thermorig.control.campaign.loader import load_campaign
from thermorig.control.campaign.outline import outline
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

BENCH = load_bench("pcm-store")
SAFE = "\n[finally]\nset = { film_setpoint = 0 }\n"


@pytest.fixture
def begin(tmp_path):
    def begin(text, out="run", answer_yes=True, **sim):
        (tmp_path / "test.toml").write_text(text, encoding="utf-8")
        request = Request(
            tmp_path / out,
            {"scan_period": "1 min"},
            sim=SimOptions(**sim),
            campaign=tmp_path / "test.toml",
            answer_yes=answer_yes,
        )
        return Session(BENCH, request)

    return begin


@pytest.fixture
def play(begin):
    def play(text, **options):
        session = begin(text, **options)
        session.run()
        return open_run(session.folder)

    return play


def rows_by_step(run):
    return run.data.groupby("step", sort=False).size().to_dict()


def junit(run):
    cases = ElementTree.parse(run.folder / "junit.xml").iter("testcase")
    return {case.get("name"): "".join(child.tag for child in case) for case in cases}


def test_steps_wait_for_a_condition_then_a_time_and_each_row_knows_its_step(play):
    run = play("""
        [[step]]
        name = "heat"
        set = { film_setpoint = 500 }
        until = "t_front_max > 25"
        timeout = "5 h"
        [[step]]
        name = "cool"
        set = { film_setpoint = 0, flow_setpoint = 7.5 }
        for = "30 min"
    """)
    heat, cool = (run.data.query(f"step == '{name}'") for name in ("heat", "cool"))
    assert heat["t_front_max"].iloc[-2] <= 25 < heat["t_front_max"].iloc[-1]
    assert (len(cool), cool["film_power"].abs().max() < 0.2) == (30, True)
    assert cool["flow"].iloc[-1] == pytest.approx(7.5, abs=0.03)
    assert pd.read_parquet(run.folder / "data")["step"].iloc[[0, -1]].tolist() == ["heat", "cool"]
    assert (run.info["status"], junit(run)) == ("completed", {"heat": "", "cool": ""})


def test_ramps_by_time_and_by_rate_are_one_event_each(play):
    run = play("""
        [[step]]
        ramp = { film_setpoint = 400 }
        for = "4 min"
        [[step]]
        ramp = { inlet_setpoint = { to = 17, rate = "60 K/h" } }
    """)
    assert run.data["film_setpoint"].tolist()[1:] == [100, 200, 300, 400, 400, 400, 400]
    assert run.data["inlet_setpoint"].tolist()[4:] == [20, 19, 18, 17]
    assert (run.events["kind"] == "parameter").sum() == 2


def test_a_schedule_repeats_without_leaking_into_the_next_step(play):
    run = play("""
        [[step]]
        schedule = [{ at = 0, set = { film_setpoint = 100 } }, { at = "2 min", set = { film_setpoint = 0 } }]
        every = "3 min"
        for = "6 min"
        [[step]]
        for = "1 min"
    """)  # noqa: E501
    assert run.data["film_setpoint"].tolist() == [100, 100, 100, 0, 100, 100, 0, 0]


def test_times_of_day_are_local_across_the_clock_change(play):
    text = """
        [[step]]
        until_time = "03:30"
        schedule = [
            { at = "03:10", set = { film_setpoint = 0 } },
            { at = "22:00", set = { film_setpoint = 50 } },
        ]
    """
    run = play(text, start="2026-03-29T01:45")
    assert len(run.data) == 46  # 02:00 to 03:00 does not exist that night
    assert run.data["film_setpoint"].tolist() == [50] * 26 + [0] * 20


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("time (min),film_setpoint\n0,0\n2,100.5\n4,0\n", "utf-8"),
        (
            "Essai été\r\n\r\n"
            "temps;film_setpoint (kW/m²)\r\n00:00;0\r\n00:02;0,1005\r\n00:04;0\r\n",
            "cp1252",
        ),
        ("t\tfilm_setpoint\n0 s\t0\n2 min\t100.5\n240 s\t0\n", "utf-16"),
    ],
)
def test_a_profile_is_followed_however_it_was_saved(play, tmp_path, content, encoding):
    (tmp_path / "sun.csv").write_bytes(content.encode(encoding))
    run = play('[[step]]\nprofile = "sun.csv"')
    assert run.data["film_setpoint"].tolist()[1:] == pytest.approx([50.25, 100.5, 50.25, 0])
    assert (run.folder / "profiles/sun.csv").read_bytes() == content.encode(encoding)


def test_steady_state_waits_for_the_bath_to_arrive(play):
    run = play("""
        [[step]]
        set = { inlet_setpoint = 16, flow_setpoint = 15 }
        steady = { channels = "t_inlet", within = 0.1, for = "10 min" }
    """)
    assert run.data["t_inlet"].iloc[-11:].tolist() == pytest.approx([16] * 11, abs=0.12)
    assert 39 <= len(run.data) <= 43  # 4 K at 8 K/h, then the window


def test_cases_are_the_chosen_combinations(play):
    run = play("""
        [[step]]
        name = "run {n}"
        cases = [{ n = 1, flow_setpoint = 5 }, { n = 2, flow_setpoint = 10 }]
        matrix = { film_setpoint = [0, 50] }
        for = "1 min"
    """)
    settings = run.data[["flow_setpoint", "film_setpoint"]].to_numpy().tolist()
    assert settings[1:] == [[5, 0], [5, 50], [10, 0], [10, 50]]
    assert run.data["step"].iloc[-1] == "run 2 (flow_setpoint=10, film_setpoint=50)"


@pytest.mark.parametrize(
    ("cases", "told"),
    [
        ("[{ flow_setpoint = 5 }, { film_setpoint = 5 }]", "in every case"),
        ("[{ flow_setpoint = 5 }]\nmatrix = { flow_setpoint = [6] }", "only in `matrix`"),
        ("[{ flow_setpont = 5 }]", "'flow_setpoint'"),
        ("[{ flow_setpoint = 50 }]", "0 m³/h to 20"),
        ("[5]", "cases"),
        ("[]", "cases"),
    ],
)
def test_bad_cases_are_told_with_their_line(tmp_path, cases, told):
    (tmp_path / "bad.toml").write_text(f"[[step]]\nfor = 60\ncases = {cases}", encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.toml:3.*{told}"):
        load_campaign(BENCH, tmp_path / "bad.toml")


def test_repeats_and_a_matrix_nest(play):
    run = play("""
        [[step]]
        name = "case"
        matrix = { flow_setpoint = [5, 10], power = [100] }
        check = "abs(e_wall * 1e6 - 0.95 * 0.324 * {power} * 240) < 1000"
        [[step.step]]
        name = "pulse"
        repeat = 2
        set = { film_setpoint = "{power}" }
        for = "2 min"
    """)
    names = [f"case (flow_setpoint={q}, power=100)/pulse {n}" for q in (5, 10) for n in (1, 2)]
    assert rows_by_step(run) == dict(zip(names, [3, 2, 2, 2], strict=True))
    assert run.data["flow_setpoint"].tolist() == [5] * 5 + [10] * 4
    assert run.events.query("kind == 'check'")["new"].tolist() == [1, 1]
    assert run.results.query("by == 'step'")["period"].nunique() == 6


@pytest.mark.parametrize(
    ("outcome", "status", "steps"),
    [
        ("abort", "aborted", ["never", "finally"]),
        ("fail", "failed", ["never", "next", "finally"]),
        ("continue", "completed", ["never", "next", "finally"]),
    ],
)
def test_a_timeout_has_its_stated_outcome(play, outcome, status, steps):
    run = play(f"""
        [[step]]
        name = "never"
        set = {{ film_setpoint = 100 }}
        until = "t_inlet > 99"
        timeout = "3 min"
        on_timeout = "{outcome}"
        [[step]]
        name = "next"
        for = "1 min"
        {SAFE}""")
    assert (run.info["status"], list(rows_by_step(run))) == (status, steps)
    assert run.data["film_power"].iloc[-1] == pytest.approx(0, abs=0.1)
    assert junit(run)["never"] == ("" if outcome == "continue" else "failure")


def test_the_abort_rule_goes_straight_to_finally(play):
    run = play(f"""
        abort = "t_front_max > 22"
        [[step]]
        name = "heat"
        set = {{ film_setpoint = 500 }}
        for = "5 h"
        [[step]]
        name = "more"
        for = "5 h"
        {SAFE}""")
    assert run.info["reason"] == "the abort rule holds: t_front_max > 22"
    assert run.data[["step", "film_setpoint"]].iloc[-1].tolist() == ["finally", 0]
    assert junit(run) == {"heat": "error", "more": "skipped", "finally": ""}


def test_a_bad_reading_meets_no_condition_and_passes_no_check(play, tmp_path):
    faults = faults_file(tmp_path, {"for": "5 min", "target": "t_outlet", "kind": "open"})
    text = """
        [[step]]
        name = "wait"
        set = { flow_setpoint = 10 }
        until = "not (t_outlet > 99)"
        check = ["e_air < 100", "e_wall < 100"]
    """
    run = play(text, faults=faults)
    assert len(run.data) == 6
    assert (run.info["status"], junit(run)["e_air < 100"], junit(run)["e_wall < 100"]) == (
        "failed",
        "failure",
        "",
    )


def test_a_failed_check_can_abort_but_finally_runs_to_its_end(play):
    run = play("""
        [[step]]
        check = { name = "a <b> & c", that = "t_inlet > 99" }
        on_fail = "abort"
        [[step]]
        for = "9 min"
        [[finally]]
        until = "t_inlet > 99"
        timeout = "1 min"
        [[finally]]
        for = "2 min"
    """)
    assert rows_by_step(run) == {"step 1": 1, "finally 1": 1, "finally 2": 2}
    assert (run.info["status"], junit(run)["a <b> & c"]) == ("aborted", "failure")


def test_a_question_a_pause_and_a_skip(begin):
    text = '[[step]]\nask = "Lid on?"\n[[step]]\nfor = "3 min"\n[[step]]\nfor = "9 d"'
    session = begin(text, answer_yes=False)
    runner, advance = session.runner, session.experiment.advance
    advance(300)
    assert runner.prompt == "Lid on?"
    runner.answer("me")
    advance(420)
    runner.pause("me", paused=True)
    advance(1020)
    runner.pause("me", paused=False)
    advance(1200)
    runner.skip("me")
    session.run()
    run = open_run(session.folder)
    assert (run.info["status"], rows_by_step(run)) == (
        "completed",
        {"step 1": 7, "step 2": 13, "step 3": 1},
    )


def test_a_saved_campaign_carries_on_with_its_windows(begin, play):
    text = """
        [[step]]
        ramp = { inlet_setpoint = { to = 19, over = "5 min" } }
        set = { flow_setpoint = 15 }
        steady = { channels = "t_in*", within = 0.1, for = "10 min" }
    """
    whole, first, second = play(text), begin(text, out="first"), begin(text, out="second")
    first.experiment.advance(720)
    second.experiment.settle()
    second.experiment.restore(json.loads(json.dumps(first.experiment.save())))
    first.close()
    second.run()
    assert open_run(second.folder).data.index[-1] == whole.data.index[-1]


def test_every_problem_is_told_with_its_line_before_anything_runs(tmp_path):
    lines = [
        "[[step]]",
        'untill = "t_outlet > 30"',
        "[[step]]",
        'until = "t_pcm_99 > 30"',
        "matrix = { flow_setpoint = [5, 25] }",
        "[[step]]",
        "set = { film_setpont = 300 }",
        'ramp = { inlet_setpoint = { to = 50, rate = "1 K/h" } }',
        'for = "two hours"',
        'check = "e_ari > 0"',
    ]
    (tmp_path / "bad.toml").write_text("\r\n".join(lines), encoding="utf-8-sig")
    with pytest.raises(InputError) as raised:
        load_campaign(BENCH, tmp_path / "bad.toml")
    found = {int(p.split("bad.toml:")[1].split(":")[0]): p for p in raised.value.problems}
    fixes = {
        2: "'until'",
        4: "t_pcm_",
        5: "0 m³/h to 20",
        7: "'film_setpoint'",
        8: "to 35 °C",
        9: "'20 min'",
        10: "'e_air'",
    }
    assert found.keys() == fixes.keys()
    assert all(fixes[line] in problem for line, problem in found.items())


def test_a_billion_steps_are_refused_without_being_made(tmp_path):
    (tmp_path / "big.toml").write_text(
        "[[step]]\nrepeat = 1000\n[[step.step]]\nrepeat = 1000\n[[step.step.step]]\nrepeat = 1000",
        encoding="utf-8",
    )
    with pytest.raises(InputError, match="limit of 10,000 steps"):
        load_campaign(BENCH, tmp_path / "big.toml")


def test_the_plan_ends_with_its_duration():
    assert list(outline(load_campaign(BENCH, "six-day"), BENCH))[-1] == "Duration: 6 d"
    assert list(outline(load_campaign(BENCH, "simultaneous"), BENCH))[-1] == "Duration: 2 d to 5 d"


@pytest.mark.parametrize(
    ("ramp", "told"),
    [
        ('{ to = 12, rate = "4 K/h" }', "to 12 at 4 K/h"),
        ('{ to = "12 °C", from = 20, over = 7200 }', "from 20 to 12 °C over 2 h"),
    ],
)
def test_the_plan_gives_a_ramp_s_pace(tmp_path, ramp, told):
    path = tmp_path / "ramp.toml"
    path.write_text(f"[[step]]\nramp = {{ inlet_setpoint = {ramp} }}", encoding="utf-8")
    assert f"ramp inlet_setpoint {told}" in map(
        str.strip, outline(load_campaign(BENCH, path), BENCH)
    )


def test_a_sine_lasts_one_period_and_carries_on_through_a_repeat(play):
    run = play("""
        [[step]]
        repeat = 2
        sine = { film_setpoint = { low = 0, high = 200, period = "4 min" } }
        [[step]]
        sine = { film_setpoint = { low = 100, high = 500, period = "4 min", peak = "3 min" } }
        for = "3 min"
    """)
    assert run.data["film_setpoint"].tolist()[1:] == [200, 100, 0, 100] * 2 + [100, 300, 500]


@pytest.mark.parametrize(
    ("sine", "told"),
    [
        ('film_setpoint = { low = 0, high = 900, period = "1 h" }', "sine.*above its range"),
        ('film_setpoint = { low = 9, high = 1, period = "1 h" }', "Swap them"),
        ("film_setpoint = { low = 0, high = 1 }", "period"),
        ("film_setpoint = 3", "film_setpoint"),
        ('flow = { low = 0, high = 1, period = "1 h" }', "is not a parameter"),
    ],
)
def test_a_faulty_sine_is_refused(begin, sine, told):
    with pytest.raises(InputError, match=told):
        begin(f"[[step]]\nsine = {{ {sine} }}")
