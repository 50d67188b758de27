"""Whether 4,740 is nearly five, or nearly five thousand."""

import openpyxl
import pytest

from thermorig.daq import InputError
from thermorig.daq.importing.log_file import LogFile
from thermorig.daq.importing.options import ReadOptions

SWAPPED = str.maketrans(",.", ".,")
COMMAS, POINTS, WHOLE = "20,5 20,25 21 21,5", "20.5 20.25 21 21.5", "1 2 3 4"
RISING, RISEN = "812 955 1,020 4,740", [812, 955, 1020, 4740]


def table(other, cells, separator=";"):
    rows = zip(other.split(), cells.split(), strict=True)
    lines = [("t", "a", "p"), *((str(n), *row) for n, row in enumerate(rows))]
    quoted = ((f'"{cell}"' if separator in cell else cell for cell in line) for line in lines)
    return "".join(separator.join(line) + "\n" for line in quoted)


def warnings(run):
    told = [note for note in run.info["imported"]["notes"] if note.startswith("Warning")]
    assert run.events.query("kind == 'note'")["message"].tolist() == told
    return told


@pytest.mark.parametrize("marks", [{}, SWAPPED])
@pytest.mark.parametrize(
    ("other", "cells", "separator", "values"),
    [
        (COMMAS, RISING, ";", RISEN),
        (WHOLE, RISING, ",", RISEN),
        (COMMAS, "4,740 9,120 1,234,567 2,001", ";", [4740, 9120, 1234567, 2001]),
        (COMMAS, "4,740 1,234.5 -9,121 2,001", "\t", [4740, 1234.5, -9121, 2001]),
        (POINTS, "812.5 955.25 1,021 4,741", "\t", [812.5, 955.25, 1021, 4741]),
    ],
)
def test_thousands_that_the_file_shows(imported, other, cells, separator, values, marks):
    run = imported(table(other.translate(marks), cells.translate(marks), separator))
    assert run.data["p"].tolist() == values
    assert any("separates thousands" in line for line in run.info["imported"]["assumptions"])
    assert not warnings(run)


@pytest.mark.parametrize("marks", [{}, SWAPPED])
@pytest.mark.parametrize(
    ("other", "cells", "values"),
    [
        (WHOLE, "4,740 4,812 20,125 1,020", [4.74, 4.812, 20.125, 1.02]),
        (COMMAS, "20 20,120 20,375 21", [20, 20.12, 20.375, 21]),
        (COMMAS, "955 812 1,020 0,998", [955, 812, 1.02, 0.998]),
        (COMMAS, "1,020 -9999 1,030 1,040", [1.02, 1.03, 1.04]),
        (POINTS, "20.5 20,125 20.75 21.5", [20.5, 20.75, 21.5]),
    ],
)
def test_three_decimals_pass_without_a_word(imported, other, cells, values, marks):
    run = imported(table(other.translate(marks), cells.translate(marks)))
    assert run.data["p"].dropna().tolist() == values
    assert not warnings(run)


def test_a_mark_that_no_cell_proves_is_stated_with_its_option(imported):
    run = imported(table(WHOLE, "2.569 2.712 2.830 2.474", "\t"))
    told = "The decimal mark is the point: '2.569' is 2.569. If it is for thousands, add --decimal"
    assert f"{told} comma." in run.info["imported"]["assumptions"]


def test_another_columns_thousands_are_followed_with_a_warning(imported):
    run = imported(table("1.013.250 1.013.125 0 0", "1.021 4.741 4.742 4.743"))
    assert run.data["p"].tolist() == [1021, 4741, 4742, 4743]
    assert "If it is 1.021, import it again with --decimal point" in warnings(run)[0]


def test_a_quoted_comma_among_decimal_points_is_for_thousands(imported):
    run = imported(table(POINTS, "1,021 4,741 4,742 4,743", ","))
    assert run.data["p"].tolist() == [1021, 4741, 4742, 4743]


@pytest.mark.parametrize("cells", ["0 1,500 1,500 0", "999 1,500 1,500 999"])
def test_a_likely_reading_is_warned_of_and_the_option_settles_it(imported, tmp_path, cells):
    text = table(COMMAS, cells)
    run = imported(text)
    assert run.data["p"].iloc[1] == 1.5
    assert ":3: p: '1,500' is read as 1.5" in warnings(run)[0]
    assert "--decimal point" in warnings(run)[0]
    log = LogFile(tmp_path / "log.csv", ReadOptions())
    with pytest.raises(InputError, match="Write 1,5000 for the one, or 1500"):
        log.read_whole(log.layout.values)
    for decimal, value in (("comma", 1.5), ("point", 1500)):
        run = imported(text, decimal=decimal)
        assert (run.data.iloc[1].tolist(), warnings(run)) == ([20.25, value], [])


def test_points_for_thousands_show_that_the_comma_is_decimal(imported):
    run = imported(table("20,125 20,250 20,375 20,500", "812 955 1.020 4.740"))
    assert (run.data.iloc[-1].tolist(), warnings(run)) == ([20.5, 4740], [])


@pytest.mark.parametrize(
    ("other", "cells", "separator", "as_thousands", "as_decimals"),
    [
        (COMMAS, "4.740 4.812 4.900 5.001", ";", "comma", "point"),
        (WHOLE, "4,740 4,812 4,900 5,001", "\t", "point", "comma"),
        (WHOLE, "4.740 0 4.900 0", ";", "comma", "point"),
    ],
)
def test_an_even_chance_is_refused(imported, other, cells, separator, as_thousands, as_decimals):
    text = table(other, cells, separator)
    with pytest.raises(InputError, match=f":2: p: '4.740' could have.*{as_thousands} for 4740"):
        imported(text)
    assert imported(text, decimal=as_thousands).data["p"].iloc[0] == 4740
    assert imported(text, decimal=as_decimals).data["p"].iloc[0] == 4.74


def test_elapsed_times(imported):
    text = "t (s);a;p\n4,740;19,03;9,645\n4,800;19,05;9,611\n4,860;19,1;9,602\n"
    (warning,) = warnings(imported(text))
    assert "'4,740' is read as 4.74" in warning
    assert "--decimal point, which holds for p too" in warning
    run = imported(text, decimal="point")
    assert (run.info["scan_period"], run.data.iloc[0].tolist()) == (60, [19.03, 9645])
    assert "p: '9,645' is read as 9645" in warnings(run)[0]
    assert not warnings(imported("t (s);a\n1,002;19,03\n2,001;19,05\n3,000;19,1\n"))


def test_what_shows_only_in_a_later_batch_holds_for_the_earlier(imported, monkeypatch):
    monkeypatch.setattr("thermorig.daq.importing.batches.BATCH_CELLS", 6)
    text = table(COMMAS, "4,740 1,020 955 812").replace("\n1;", "\nshort\n1;")
    run = imported(text + "4;1;800\n")
    assert run.data["p"].tolist() == [4740, 1020, 955, 812, 800]
    assert run.info["imported"]["left_out"] == {"wrong_length": 1}


def test_a_workbooks_numbers_are_never_in_doubt(imported, tmp_path):
    book = openpyxl.Workbook()
    for row in [("t", "p"), *enumerate([812, 955, 1.021, 4.741])]:
        book.active.append(row)
    book.save(path := tmp_path / "log.xlsx")
    run = imported(path)
    assert (run.data["p"].tolist(), warnings(run)) == ([812, 955, 1.021, 4.741], [])
