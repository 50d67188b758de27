import re
from pathlib import Path

import pytest

from thermorig.daq.bench import schema
from thermorig.daq.bench.library import bundled_benches, copy_bench, find_companion
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.errors import InputError

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(texts, path, encoding, newline):
    text = f'title = "Été, 9 µV"\n{texts["coupler"]}# café'
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    bench = load_bench(path)
    assert (bench.text, bench.title, bench.variables["flow"].unit) == (text, "Été, 9 µV", "m³/h")


def test_a_stray_byte_in_utf_8_is_pointed_out(texts, path):
    path.write_bytes(b"\n# caf\xe9\n" + texts["coupler"].encode())
    with pytest.raises(InputError, match=":2: has a character in another encoding"):
        load_bench(path)


def test_a_lone_accent_at_the_very_end(texts, path):
    path.write_bytes(f"{texts['keysight']}# café".encode("cp1252"))
    assert load_bench(path).text.endswith("café")


@pytest.mark.parametrize(
    ("data", "told"),
    [(b"", "Is it a bench file?"), (b"PK\3\4\0\0\x81" * 9, "not"), (b"a;b\n1;2", "not valid TOML")],
)
def test_other_files(path, data, told):
    path.write_bytes(data)
    with pytest.raises(InputError, match=re.escape(told)):
        load_bench(path)


@pytest.mark.parametrize("name", ["solar_wall", "x" * 5000, "~no-such-user/x", "a\0b"], ids=len)
def test_a_bench_that_is_not_there(name):
    with pytest.raises(InputError, match=r"bundled bench|can't be read"):
        load_bench(name)


@pytest.mark.parametrize("name", bundled_benches())
def test_a_copy_of_each_bundled_bench_loads(tmp_path, name):
    copied = copy_bench(name, tmp_path / "new" / "mine")
    assert copied.read_bytes() == bundled_benches()[name].read_bytes()
    assert load_bench(copied.parent).name == "mine"


def test_a_copy_takes_its_campaigns_and_overwrites_nothing(load, path, tmp_path):
    load("plc")
    (tmp_path / "campaigns").mkdir()
    (tmp_path / "campaigns" / "heat.toml").write_bytes(b"# heat")
    copy_bench(path, tmp_path / "copy")
    assert (tmp_path / "copy" / "campaigns" / "heat.toml").read_bytes() == b"# heat"
    with pytest.raises(InputError, match="not empty"):
        copy_bench("solar-wall", tmp_path / "copy")
    assert (tmp_path / "copy" / "bench.toml").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("page", ["bench-file.md", "logic.md"])
def test_the_examples_in_the_docs_load(path, page):
    """An example that declares no instrument continues the one before it."""
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)
    assert examples
    text = ""
    for example in examples:
        text = example if "[instruments." in example else text + example
        path.write_text(text, encoding="utf-8")
        assert load_bench(path).channels


def test_the_docs_name_every_key():
    names = ("bench-file.md", "logic.md", "alarms.md", "other-instruments.md")
    pages = "".join((DOCS / name).read_text(encoding="utf-8") for name in names)
    quoted = set(re.findall(r"`\[*(\w+)", pages))
    keys = {key for table in vars(schema).values() for key in getattr(table, "model_fields", ())}
    assert keys - quoted == set()


@pytest.mark.parametrize("name", ["~no-such-user/day.toml", "x" * 5000], ids=["user", "long"])
def test_a_campaign_whose_name_is_no_path_is_bad_input(name):
    with pytest.raises(InputError, match="is not a file, nor a campaign of blank"):
        find_companion(load_bench("blank"), "campaign", name)
