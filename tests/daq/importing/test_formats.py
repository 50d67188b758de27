from datetime import datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from thermorig.daq import InputError

SAMPLES = Path(__file__).parents[4] / "shared" / "samples"
CLEAN = (
    "time,t (°C),p (W)\n2026-02-15 08:00:00,-1.5,1200\n"
    "2026-02-15 08:01:00,20.25,0\n2026-02-15 08:02:00,3,7.5\n"
)
FRENCH = CLEAN.replace(",", ";").replace(".", ",").replace("2026-02-15", "15/02/2026")
LVM_SEGMENT = (
    "Channels\t1\nDate\t2026/02/15\nTime\t{}\nY_Unit_Label\tVolts\nX0\t0\nDelta_X\t0.5\n"
    "***End_of_Header***\nX_Value\tu\tComment\n\t1.5\n\t2.5\n\n"
)


def assert_is_clean(run):
    assert run.units == {"t": "°C", "p": "W"}
    assert run.data.to_numpy().tolist() == [[-1.5, 1200], [20.25, 0], [3, 7.5]]
    assert list(run.data.index) == list(pd.date_range("2026-02-15 08:00Z", periods=3, freq="min"))


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs the real loggers' files")
@pytest.mark.parametrize(
    ("name", "shape", "first", "row", "channel", "value", "unit"),
    [
        ("benchlink_fr_39ch.csv", (238, 39), "2025-03-17 11:36:41", 0, "201", 18.273, "°C"),
        ("benchlink_fr_alarms.csv", (330, 9), "2025-04-02 11:12:26.042", -1, "109", 189.534, "°C"),
        (
            "benchlink_en_tab.csv",
            (281, 16),
            "2024-04-19 14:37:37.233",
            0,
            "119 <18Outside>",
            16.248,
            "°C",
        ),
        (
            "keysight_usb_dat00001.csv",
            (1000, 2),
            "2020-10-30 12:18:08.365",
            0,
            "Ch 102",
            4.998316,
            "V",
        ),
        ("toa5_cr1000_met.dat", (977, 13), "2024-04-06 13:30", 0, "AirTF_Avg", 10.78, "°F"),
        (
            "labview_comments.lvm",
            (9, 3),
            "2020-08-07 09:47:02.101",
            0,
            "Temperatura",
            5.479238,
            "°C",
        ),
        (
            "labview_decimal_comma.lvm",
            (10, 2),
            "2013-02-19 09:51:40.727",
            0,
            "Excitation (Trigger)",
            0.914018,
            "N",
        ),
        ("picolog_temperatures.csv", (1188, 8), "1970-01-01", -1, "Channel 3 Ave", 53.117, "°C"),
        ("semicolon_trt_ravensburg.csv", (5282, 2), "1970-01-01 01:19", 0, "Tf", 19.03, "°C"),
    ],
)
def test_real_files(imported, name, shape, first, row, channel, value, unit):
    run = imported(SAMPLES / name)
    assert (run.data.shape, run.data[channel].iloc[row], run.units[channel]) == (shape, value, unit)
    assert run.data.index[0].floor("ms") == pd.Timestamp(first, tz="UTC")
    assert (run.quality == "good").all(axis=None)
    assert run.info["imported"]["left_out"] == {}


@pytest.mark.parametrize(
    "content",
    [
        *(FRENCH.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        "Test 4, lab 2\nExported,2026-03-01\n\n" + CLEAN.replace("0\n", "0\n,,\n\n"),
        CLEAN.replace("t (°C),p (W)", "t,p\n,deg C,Watts"),
        CLEAN.replace("time", "Date,Time").replace("-15 ", "-15,"),
        CLEAN.replace("time", "Date,Time").replace("2026-02-15 ", "46068,"),
        CLEAN.replace("2026-02-15", "2/15/2026").replace(":00,", ":00 AM,"),
        CLEAN.replace("2026-02-15", "15-Feb-26"),
        CLEAN.replace(" 08:0", "T09:0").replace(":00,", ":00+01:00,"),
        CLEAN.replace(" 08:0", " 03:0").replace("time", "time (GMT-05:00)"),
        CLEAN.replace("-1.5", "−１.5").replace("1200", "1200 W").replace(",3,", ",+  3,"),
        CLEAN.removesuffix("\n"),
        "# " + CLEAN,
    ],
)
def test_any_spelling_gives_the_same_run(imported, content):
    run = imported(content)
    assert_is_clean(run)
    assert not run.info["imported"]["left_out"]


def test_a_workbook(imported, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    sheet.append(["Date", "Time", "t (°C)", "p (W)"])
    for minute, cells in enumerate([(-1.5, 1200), ("20,25", 0), (3, "7.5")]):
        sheet.append([datetime.fromisoformat("2026-02-15"), time(8, minute), *cells])
    book.save(path := tmp_path / "log.xlsx")
    assert_is_clean(imported(path))
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        imported(path, sheet="data")
    with pytest.raises(InputError, match="damaged workbook"):
        imported(path.read_bytes()[:900])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (
            "Model:,DAQ970A\nChannels,Name,Range\n101,T1,Auto\n"
            "Scan Sweep Time (Sec),Scan Number,101 (°C)- T1\n"
            "2026-02-15 08:00:00.250,1,0.28\n2026-02-15 08:00:01.250,2,2\n",
            "101 <T1>",
        ),
        (
            "Vendor,GRAPHTEC\nCH,Signal name,Input\nCH1,a,TEMP\nData\n"
            'Number,Date&Time,ms,CH1,Alarm1-10\nNO.,Time,ms,"degC",A1234567890\n'
            " 1,2026/02/15 08:00:00,250,+  0.28,LLLLLLLLLL\n"
            " 2,2026/02/15 08:00:01,250,+  2,LLLLLLLLLL\n",
            "CH1",
        ),
        (
            "Sweep #,Time,Chan 101 (C)\n"
            "1,02/15/2026 08:00:00:250,0.28\n2,02/15/2026 08:00:01:250,2\n",
            "Chan 101",
        ),
    ],
)
def test_other_loggers_layouts(imported, content, name):
    run = imported(content)
    assert (run.units, run.data[name].tolist()) == ({name: "°C"}, [0.28, 2])
    assert run.data.index[0] == pd.Timestamp("2026-02-15 08:00:00.25Z")


def test_each_labview_segment_has_its_own_start(imported):
    top = "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\n"
    run = imported(top + LVM_SEGMENT.format("08:00:00") + LVM_SEGMENT.format("08:00:10"))
    assert (run.data.index - pd.Timestamp("2026-02-15 08:00Z")).total_seconds().tolist() == [
        0,
        0.5,
        10,
        10.5,
    ]
    assert run.units == {"u": "V"}


def test_markers_become_reasons(imported):
    cells = {"-9.9E+37": "range", "OVLD": "range", "+++++++": "range", "BURNOUT": "open"}
    cells |= {
        "": "missed",
        "NAN": "missed",
        "-9999": "missed",
        "-999": "missed",
        "#REF!": "garbled",
    }
    rows = "".join(f"{n},{cell},1\n" for n, cell in enumerate(["5", *cells]))
    run = imported("time (s),a,b\n" + rows, missing=["-999"])
    assert run.quality["a"].tolist() == ["good", *cells.values()]
    assert run.data["a"].count() == 1
    assert sum(run.info["imported"]["missing_readings"].values()) == len(cells)


@pytest.mark.parametrize("last", ["30", "30,1.50,", "30,1.50,2", "30,1.50,21.5", '30,1.50,"21.53'])
def test_a_last_line_cut_short_is_counted(imported, last):
    run = imported("t,a,b\n" + "".join(f"{n},1.50,21.53\n" for n in range(30)) + last)
    assert (len(run.data), run.info["imported"]["left_out"]) == (30, {"cut_short": 1})


def test_every_row_is_accounted_for(imported):
    rows = [f"{n},{n},1" for n in range(40)]
    rows[5:5] = ["4,4,1", "4,99,1", "t,a,b", "# pump on", "Total,3,3", "7,7"]
    rows[20], rows[21] = rows[21], rows[20]
    del rows[30:33]
    run = imported("\n".join(["t,a,b", *rows, ""]))
    told = run.info["imported"]
    reasons = ("duplicate", "repeated_stamp", "header", "comment", "no_time", "wrong_length")
    assert told["left_out"] == dict.fromkeys(reasons, 1)
    assert (told["rows_read"], told["out_of_order"], told["gaps"]) == (len(rows), 1, 1)
    assert run.data["a"].tolist() == [*range(24), *range(27, 40)]


def test_text_columns_become_notes(imported):
    run = imported("t,a,remark\n0,1,fan on\n1,2,fan on\n2,3,\n3,4,=door\n")
    assert list(run.data) == ["a"]
    assert run.events.query("kind == 'note'")["message"].tolist() == ["fan on", "=door"]


def test_what_shows_only_late_in_a_long_file(imported, monkeypatch):
    monkeypatch.setattr("thermorig.daq.importing.batches.BATCH_CELLS", 5000)
    times = pd.date_range("2026-03-02", periods=20_000, freq="5s", tz="UTC")
    values = np.where(np.arange(len(times)) < 15_000, 7, 7.25)
    rows = (f"{t:%m/%d/%Y %H:%M:%S};{v:g}\n" for t, v in zip(times, values, strict=True))
    run = imported("time;a\n" + "".join(rows).replace(".", ","))
    assert run.data.index.equals(times)
    assert pd.read_parquet(run.folder / "data")["a"].tolist() == values.tolist()


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("t\ta\n0\t1,200\n1\t1,300\n", ":2: a: '1,200' could have.*--decimal"),
        ("t,a\n0,(1.5)\n1,(2.5)\n2,3\n", r":2: a: '\(1.5\)' is not a number"),
        ("t,a\n0,1,5\n1,2,5\n", ":2: has 3 cell.*decimal commas"),
        ('t,a,b\n0,1,"x\n1,2,y\n2,3,"z\n3,4,z\n', "a quote"),
        ("t,a,b\n0,1,2\nt,b,a\n1,2,1\n", ":3: the columns change"),
        ("a,b\n1,2\n", "--time-column"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "not a text file"),
    ],
)
def test_a_refused_file_leaves_nothing_behind(imported, tmp_path, content, told):
    with pytest.raises(InputError, match=told):
        imported(content)
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


def test_a_chart_is_no_sheet_to_read(imported, tmp_path):
    book = openpyxl.Workbook()
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="has no sheet 'Chart'"):
        imported(tmp_path / "log.xlsx", sheet="Chart")
