import pandas as pd
import pytest

from thermorig.daq import InputError

PARIS = {"zone": "Europe/Paris"}
AUTUMN = [f"2026-10-25 {t}" for t in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]


def log(stamps, name="time"):
    return f"{name},a\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps))


def assert_times(run, first, step):
    expected = pd.date_range(first, periods=run.info["imported"]["rows_read"], freq=step, tz="UTC")
    assert list(run.data.index) == list(expected)


@pytest.mark.parametrize(
    ("stamps", "given", "named", "settling", "first", "step"),
    [
        (
            ["02/04/2025 08:00", "02/04/2025 09:00"],
            {},
            "--dates",
            {"dates": "month-first"},
            "2025-02-04 08:00",
            "h",
        ),
        (
            ["24/01/02 08:00", "24/01/02 09:00"],
            {},
            "year-first",
            {"dates": "year-first"},
            "2024-01-02 08:00",
            "h",
        ),
        (AUTUMN, PARIS, "--repeated-hour", {"repeated_hour": "order"}, "2026-10-24 23:30", "30min"),
        (AUTUMN, {}, "--timezone", PARIS | {"repeated_hour": "order"}, "2026-10-24 23:30", "30min"),
        (
            AUTUMN[3:],
            PARIS | {"repeated_hour": "order"},
            "first or second",
            {"repeated_hour": "second"},
            "2026-10-25 01:00",
            "30min",
        ),
        (
            ["2026-03-29 01:30", "2026-03-29 02:00"],
            PARIS,
            r"--timezone UTC\+1",
            {"zone": "UTC+1"},
            "2026-03-29 00:30",
            "30min",
        ),
        (
            ["59:40.0", "00:00.0", "00:20.0"],
            {},
            "lost its hour.*--start",
            {"start": "2026-02-15T08:00"},
            "2026-02-15 08:59:40",
            "20s",
        ),
        (
            ["2026-02-15 12:30", "2026-02-15 01:00"],
            {},
            "--times 12h",
            {"times": "12h", "start": "2026-02-15T12:00"},
            "2026-02-15 12:30",
            "30min",
        ),
        (["10:00", "10:30"], {}, "--times h:m", {"times": "m:s"}, "1970-01-01 00:10", "30s"),
        (
            ["46068.25", "46068.5"],
            {},
            "--times excel",
            {"times": "excel"},
            "2026-02-15 06:00",
            "6h",
        ),
        (
            [f"2026-02-15 08:0{n // 3}" for n in range(9)],
            {},
            "--repeats",
            {"repeats": "spread"},
            "2026-02-15 08:00",
            "20s",
        ),
    ],
)
def test_doubt_names_the_option_that_settles_it(
    imported, stamps, given, named, settling, first, step
):
    with pytest.raises(InputError, match=rf"log.csv:\d+: .*{named}"):
        imported(log(stamps), **given)
    assert_times(imported(log(stamps), **given | settling), first, step)


@pytest.mark.parametrize(
    ("content", "options", "first", "step", "said"),
    [
        (
            log(["02/04/2025 08:00", "02/04/2025 09:00"], "Heure"),
            {},
            "2025-04-02 08:00",
            "h",
            "language",
        ),
        (log(["02/04/2025 23:00", "02/05/2025 00:00"]), {}, "2025-02-04 23:00", "h", "midnight"),
        (log(["2026-03-29 01:00", "2026-03-29 03:00"]), PARIS, "2026-03-29", "h", "Europe/Paris"),
        (log([0, 2], "t (min)"), {}, "1970-01-01", "2min", "1970"),
        (
            log([0, 2]),
            PARIS | {"start": "2026-07-01T12:00"},
            "2026-07-01 10:00",
            "2s",
            "in seconds",
        ),
        (log([1771142400, 1771142401]), PARIS, "2026-02-15 08:00", "s", "since 1970"),
        (
            log(["23:30:00", "00:00:00"]),
            PARIS | {"start": "2026-02-15"},
            "2026-02-15 22:30",
            "30min",
            "times of day",
        ),
        (log(["23:00:00", "24:00:00", "25:00:00"]), {}, "1970-01-01 23:00", "h", "1970"),
        (log([5, 6], "b"), {"period_s": 10}, "1970-01-01", "10s", "10 s apart"),
    ],
)
def test_what_is_assumed_is_said(imported, content, options, first, step, said):
    run = imported(content, **options)
    assert_times(run, first, step)
    assert said in " ".join(run.info["imported"]["assumptions"])


@pytest.mark.parametrize(
    ("stamps", "told"),
    [
        (
            [f"2026-02-16 08:{n:02d}:{s}" for s in ("00", "30") for n in range(30)],
            ":32: the time goes back",
        ),
        ([*range(100, 130), *range(30)], ":32: the time goes back"),
        (["13/02/2026 08:00", "14/02/2026 08:00", "02/15/2026 08:00"], ":4: .*mixed both orders"),
    ],
)
def test_a_clock_that_contradicts_itself_stops_it(imported, stamps, told):
    with pytest.raises(InputError, match=told):
        imported(log(stamps))


def test_newest_first_and_overlapping_downloads(imported):
    rows = [f"2026-02-16 08:{n:02d},{n}\n" for n in range(50)]
    for order in (rows[::-1], rows[:40] + rows[10:]):
        assert imported("time,a\n" + "".join(order)).data["a"].tolist() == list(range(50))


def test_irregular_stamps_are_kept(imported):
    seconds = [0, 1, 2, 3, 7, 8, 9, 13, 14, 18, 19, 23]
    run = imported(log(seconds))
    assert [time.timestamp() for time in run.data.index] == seconds
    assert (run.info["scan_period"], run.info["imported"]["gaps"]) == (4, 0)


@pytest.mark.parametrize(
    "content",
    [
        "a,b\r\r\n1,1\r\r\n2,2\r\r\n3,3\r\r\n",  # Python's csv module, on Windows
        "a,b\n1,1\n# the fan was oiled\n2,2\na,b\n3,3\n",
        'a,b\n1,"oiled\nthe fan"\n2,\n3,\n',
    ],
)
def test_lines_that_are_no_rows_take_no_period(imported, content):
    assert [time.timestamp() for time in imported(content, period_s=10).data.index] == [0, 10, 20]


def test_a_broken_or_empty_row_keeps_its_period(imported):
    run = imported("a,b\n1,1\n2,2,2\n3,3\n,\n5,5\n", period_s=10)
    assert [time.timestamp() for time in run.data.index] == [0, 20, 40]


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("UTC+1h", "11:00"),
        ("UTC+10h", "02:00"),
        ("UTC + 1", "11:00"),
        ("GMT\N{MINUS SIGN}05:00", "17:00"),
        ("GMT\N{EN DASH}5", "17:00"),
        ("GMT+01:00", "11:00"),
        ("UTC", "12:00"),
        ("UTC - 24h clock", None),
        ("UTC+5.5", None),
    ],
)
def test_the_headers_zone_is_read_whole_or_not_at_all(imported, zone, first):
    content = log(["2026-02-15 12:00", "2026-02-15 13:00"], f"time ({zone})")
    if not first:
        with pytest.raises(InputError, match=r"log.csv:1: .*--timezone"):
            imported(content)
    run = imported(content) if first else imported(content, zone="UTC")
    assert_times(run, f"2026-02-15 {first or '12:00'}", "h")


def test_times_of_day_newest_first_across_midnight_stop_it(imported):
    stamps = ["00:00:20", "00:00:10", "00:00:00", "23:59:50", "23:59:40"]
    with pytest.raises(InputError, match=r"log.csv:5: .*oldest first"):
        imported(log(stamps), start="2026-02-15")


def lvm(*starts):
    segment = (
        "Channels\t1\nDate\t{}\nTime\t{}\nX0\t0\n***End_of_Header***\nX_Value\tu\n0\t1\n1200\t2\n"
    )
    top = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\n"
    return top + "".join(segment.format(*start.split()) for start in starts)


@pytest.mark.parametrize(
    ("day", "starts", "options", "first"),
    [
        ("2026/03/29", ["01:30", "03:10"], {}, "2026-03-29 00:30"),
        ("2026/10/25", ["01:30", "02:10", "02:50", "02:30", "03:10"], {}, "2026-10-24 23:30"),
        ("2026/10/25", ["02:30", "03:10"], {"repeated_hour": "second"}, "2026-10-25 01:30"),
    ],
)
def test_labview_segments_follow_summer_time(imported, day, starts, options, first):
    run = imported(lvm(*(f"{day} {start}:00" for start in starts)), **PARIS, **options)
    assert_times(run, first, "20min")
