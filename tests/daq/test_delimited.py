import pytest

from thermorig.daq import InputError
from thermorig.daq.files.delimited import Delimited, read_delimited

PLAIN = "time,power (W/(m²·K))\n1 h,0.5\n08:30,1250\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text.encode(encoding))
    return read_delimited(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", ",,\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Bath test, lab 2, March\nInterval,20\n\n" + PLAIN,
        "2026-03-01, morning\n" + PLAIN,
        '# one, "two\ntime , power [W/(m²·K)]\n,\n1 h, "0,5"\n# 3,4\n08:30,1 250\n\n',
        ";time;power\n;;W/(m²·K)\n;1 h;0,5\n;08:30;1.250,0",
    ],
)
def test_reads_the_same_table_however_it_was_saved(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert (table.names, table.units) == (["time", "power"], ["", "W/(m²·K)"])
    assert [(t, table.number(p)) for _, (t, p) in table.rows] == [("1 h", 0.5), ("08:30", 1250)]


def test_rows_know_their_line_and_keep_blank_cells(tmp_path):
    table = read(tmp_path, "Title\n\nreference;101;102\n14,702;;\n\n24,401;2;\n34,630;;3\n")
    assert table.names == ["reference", "101", "102"]
    assert [line for line, _ in table.rows] == [4, 6, 7]
    assert table.rows[0][1] == ["14,702", "", ""]
    assert table.number("14,702") == 14.702


def test_a_bad_first_value_does_not_make_its_row_the_header(tmp_path):
    table = read(tmp_path, "a,b [-]\n#N/A,1\n2,3\n")
    assert (table.names, table.units, len(table.rows)) == (["a", "b"], ["", ""], 2)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("a;b\n1;950\n2;1,234\n", ":3: '1,234' could have decimals or thousands"),
        ('a,b\n1,"1,234"\n', ":2: '1,234' could"),
        ("a,b,c\n1,2,3\n4,5\n", ":3: has 2 cell.s. for 3"),
        ("a,b\n1,2\n3,4,5\n", ":3: has 3 cell.s. for 2"),
        ('a,b\n1,"2\n3,4\n', ":2: a quote"),
        ("a,a\n1,2\n", ":1: two columns"),
        ("1,2\n3,4\n", ":1: no table"),
        ("a,b\n", ":1: no table"),
        ("", ":1: no table"),
    ],
)
def test_doubt_is_refused_with_its_line(tmp_path, text, told):
    with pytest.raises(InputError, match=f"table.csv{told}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "cell", ["", "nan", "inf", "1e999", "1,5", "1,234", "1_0", "1 h", "-", "."]
)
def test_only_numbers_are_numbers(cell):
    with pytest.raises(ValueError, match="is not a number"):
        Delimited([], [], []).number(cell)
