import pytest
from drivers_support.peers import Patience, transcript

from thermorig.control.links.tracing import tracing
from thermorig.daq import InputError
from thermorig.drivers import trace
from thermorig.drivers.errors import LinkError
from thermorig.drivers.scpi.link import ScpiLink


def test_every_byte_stays_on_its_line_and_half_a_reply_is_kept(tmp_path):
    timeout = Patience()
    steps = [("*IDN?", b"A\tB\xb0\r\n"), ("READ?", b"+1.2")]
    with transcript(steps) as address, tracing(tmp_path / "trace"):
        link = ScpiLink(address, timeout)
        link.open()
        timeout.seconds = 0.3
        with pytest.raises(LinkError):
            link.query("READ?")
    assert trace.recorder is None
    lines = (tmp_path / "trace").read_text(encoding="ascii").splitlines()[1:]
    assert [line.split("\t")[2:] for line in lines] == [
        [">", r"*IDN?\n"],
        ["<", r"A\tB\xb0\r\n"],
        [">", r"READ?\n"],
        ["<", "+1.2"],
        ["!", "no complete answer within 0.3 s"],
    ]


def test_it_is_bounded_and_keeps_the_newest(tmp_path):
    recorder = trace.Recorder(tmp_path / "trace", largest_bytes=1000)
    for number in range(500):
        recorder.record("plc", ">", str(number))
    recorder.close()
    files = [tmp_path / "trace.old", tmp_path / "trace"]
    assert sorted(tmp_path.iterdir(), reverse=True) == files
    assert all(file.stat().st_size <= 1000 for file in files)
    lines = [line for file in files for line in file.read_bytes().splitlines()[1:]]
    assert [int(line.split()[-1]) for line in lines] == list(range(500 - len(lines), 500))


@pytest.mark.parametrize("name", ["bench.toml", "absent/trace", "."])
def test_no_other_file_is_overwritten(tmp_path, name):
    (bench := tmp_path / "bench.toml").write_text("title = 'mine'", encoding="utf-8")
    with pytest.raises(InputError, match="--trace"), tracing(tmp_path / name):
        pass
    assert bench.read_text(encoding="utf-8") == "title = 'mine'"
