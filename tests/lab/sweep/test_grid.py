import pytest
from rig_support import edited_bench

from thermorig.daq import InputError
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.simulation import SimOptions
from thermorig.lab.sweep import cluster
from thermorig.lab.sweep.axes import parse_axes
from thermorig.lab.sweep.planning import plan_sweep
from thermorig.lab.sweep.rehearsal import rehearse
from thermorig.lab.sweep.store import Store


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("x=1,2,4", "1 2 4"),
        ("x = 4, 1, 2", "4 1 2"),
        ("x=20,10,5", "20 10 5"),
        ("x=-5,0,5", "-5 0 5"),
        ("x=0.5,1,1.5", "0.5 1 1.5"),
        ("x=0,5;1;1,5h", "0.5 1 1.5h"),
        ("x=30min,1h,2h", "30min 1h 2h"),
        ("x=10..20:5", "10 15 20"),
        ("x=0.1..0.3:0.1", "0.1 0.2 0.3"),
        ("x=0,5..1,5:0,5;4", "0.5 1 1.5 4"),
        ("x=-1..1", "-1 0 1"),
        ("x=1h..2h:30min", "60min 90min 120min"),
        ("seed=9,0..2", "9 0 1 2"),
        ("weather=../a1,2b.epw", "../a1 2b.epw"),
        ("x=open,auto", "open auto"),
    ],
)
def test_values(written, values):
    assert parse_axes([written])[0].values == tuple(values.split())


@pytest.mark.parametrize(
    ("written", "said"),
    [
        *(
            (f"x={values}", "may be a decimal")
            for values in (
                "0,5,1",
                "0,5,1,5",
                "1,5,2",
                "0,5, 1,5",
                "1,5h,2h",
                "0,05",
                "1,000",
                "0,5..2",
                "1..2:0,5",
            )
        ),
        ("x=1,500;2", "two ways"),
        ("x=1,,2", "missing"),
        ("x=a,a", "twice"),
        ("x", "NAME="),
        ("x=1..10:4", "miss the end"),
        ("x=3..1", "upwards"),
        ("x=1..2:0", "above 0"),
        ("x=1...3", "FIRST..LAST"),
        ("x=1..3h", "its unit"),
        ("x=1W..3kW:1W", "one unit"),
        ("x=0..1e300", "limit"),
    ],
)
def test_doubtful_values_are_refused(written, said):
    with pytest.raises(InputError, match=said):
        parse_axes([written])


def plan(*vary, bench="blank", duration_s=60.0, **request):
    request = Request(**{"sim": SimOptions(), **request}, duration_s=duration_s)
    return plan_sweep(load_bench(bench), request, parse_axes(vary))


@pytest.mark.parametrize(
    ("vary", "more", "said"),
    [
        (["setpoint=30,40,70"], {}, "above its range.*setpoint=70"),
        (["setpont=30,40"], {}, "Did you mean 'setpoint'"),
        (["sim.loss_conductanc=1,2"], {}, "sim.loss_conductance"),
        (["seed=1,x"], {}, "whole number"),
        (["start=2026-01-01,soon"], {}, "can't read 'soon'"),
        (["weather=none,nowhere.epw"], {}, "not a file"),
        (["setpoint=30,40"], {"settings": {"setpoint": "20"}}, "also fixed"),
        (["seed=0..200", "setpoint=10..60"], {}, "limit"),
        (["seed=0,1"], {"duration_s": float("inf")}, "--for"),
        ([], {}, "what to vary"),
    ],
)
def test_every_case_is_checked_first(vary, more, said):
    with pytest.raises(InputError, match=said):
        plan(*vary, **more)


def test_a_campaign_that_may_never_end_or_undoes_the_varying(tmp_path):
    path = tmp_path / "wait.toml"
    path.write_text('[[step]]\nuntil = "t_sample > 50"', encoding="utf-8")
    with pytest.raises(InputError, match="might never end"):
        plan("seed=0,1", campaign=path, duration_s=float("inf"))
    assert plan("setpoint=30,40", campaign=path).warnings == []
    assert "'warm up'" in plan("setpoint=30,40", campaign="warm-up").warnings[0]


def test_only_identical_cases_share_a_key(tmp_path):
    def key(*vary, **more):
        return plan(*vary, **more).cases[0][1].key

    edited = edited_bench("blank", tmp_path / "edited", ("50 * heater", "60 * heater"))
    keys = [
        key("seed=0"),
        key("seed=1"),
        key("seed=0", bench=edited),
        key("seed=0", duration_s=70.0),
        key("seed=0", campaign="warm-up"),
        *map(key, ("setpoint=30", "scan_period=5s", "sim.step=5", "start=2026-03-01")),
    ]
    assert len(set(keys)) == len(keys)
    assert key("seed=0..3", bench=edited_bench("blank", tmp_path / "copy")) == keys[0]


def test_a_folder_in_use_or_of_something_else_is_refused(tmp_path):
    store = Store(tmp_path / "out")
    with pytest.raises(InputError, match="another thermorig"):
        Store(tmp_path / "out")
    store.close()
    with pytest.raises(InputError, match="not a sweep's folder"):
        Store(tmp_path)


def test_without_dask_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r'pip install .*".+\[cluster\]"'):
        cluster.check_installed()


def test_a_case_stands_in_the_weather_of_its_table(tmp_path):
    for name, celsius in (("cold.csv", -20), ("mild.txt", 15)):
        rows = "".join(f"2026-02-15 0{hour}:00,{celsius},0\n" for hour in range(4))
        (tmp_path / name).write_text(f"time,t_outdoor,g_horizontal\n{rows}", encoding="utf-8")
    axes = parse_axes([f"weather={tmp_path / 'cold.csv'},{tmp_path / 'mild.txt'}"])
    plan = plan_sweep(load_bench("solar-wall"), Request(sim=SimOptions(), duration_s=600), axes)
    cold, mild = (rehearse(case, tmp_path / case.key) for _, case in plan.cases)
    assert (cold.status, mild.status) == ("completed", "completed")
    assert cold.results != mild.results


def test_sim_start_chooses_the_stretch_of_a_weather_table(tmp_path):
    rows = "".join(f"2026-02-15 0{hour}:00,{5 * hour},0\n" for hour in range(4))
    (table := tmp_path / "site.csv").write_text(f"time,t_outdoor,g_horizontal\n{rows}", "utf-8")
    axes = parse_axes(["sim.start=2026-02-15T00:00,2026-02-15T02:00"])
    request = Request(sim=SimOptions(weather=table), duration_s=600)
    plan = plan_sweep(load_bench("solar-wall"), request, axes)
    early, late = (rehearse(case, tmp_path / case.key) for _, case in plan.cases)
    assert (early.status, late.status) == ("completed", "completed")
    assert early.results != late.results
