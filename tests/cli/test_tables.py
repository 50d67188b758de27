from thermorig.cli.tables import print_table


def test_brackets_in_a_table_are_not_markup(capsys):
    words = ["runs/[old]/a[/b]", "flux [kg/s]", "[bold]:sun:"]
    print_table(words[0], [words[1], "a column that makes it wide"], [[words[2], "1"]])
    printed = capsys.readouterr().out
    assert [each for each in words if each not in printed] == []
