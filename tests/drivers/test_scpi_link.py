import contextlib
import os
import threading

import pytest
from drivers_support.peers import (
    NO_ERROR,
    HangUp,
    Patience,
    patient,
    refusing_port,
    serve,
    serve_serial,
    transcript,
)

from thermorig.drivers.errors import LinkError, RefusedError, ReplyError
from thermorig.drivers.scpi.link import ScpiLink
from thermorig.drivers.scpi.scans import ScanQuery

IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"


@contextlib.contextmanager
def opened(*steps, timeout=patient):
    with (
        transcript([("*IDN?", IDENTITY), *steps]) as address,
        contextlib.closing(ScpiLink(address, timeout)) as link,
    ):
        assert link.open() == IDENTITY
        yield link


def test_a_refused_connection_is_named():
    with refusing_port() as port, pytest.raises(LinkError, match="can't connect"):
        ScpiLink(f"TCPIP::127.0.0.1::{port}::SOCKET", patient).open()


def test_a_missing_backend_is_a_link_error():
    with refusing_port() as port, pytest.raises(LinkError, match="absent"):
        ScpiLink(f"TCPIP::127.0.0.1::{port}::SOCKET", patient, backend="@absent").open()


@pytest.mark.parametrize("last_bytes", [b"", b"+1.23"])
def test_a_closed_peer_fails_without_waiting(last_bytes):
    with (
        opened(("READ?", HangUp(last_bytes)), timeout=Patience(3600)) as link,
        pytest.raises(LinkError, match="lost the connection"),
    ):
        link.query("READ?")


def test_any_byte_decodes_and_cr_is_dropped():
    with opened(("READ?", b"21 \xb0C\r\n")) as link:
        assert link.query("READ?") == "21 °C"


def test_reply_length_is_bounded():
    with opened(("READ?", b"1" * 1_000_001)) as link, pytest.raises(ReplyError, match="longer"):
        link.query("READ?")


def test_a_doubled_reply_is_not_the_next_answer():
    with opened(("READ?", b"1\n1\n")) as link:
        link.query("READ?")
        with pytest.raises(ReplyError, match="nothing had asked for"):
            link.query("READ?")


def test_the_whole_error_queue_is_reported():
    errors = ['-113,"Undefined header"', '+112,"Bad channel"', NO_ERROR]
    with (
        opened(("OOPS", None), *[("SYST:ERR?", error) for error in errors]) as link,
        pytest.raises(RefusedError, match=r"header \(-113\); Bad channel \(112\) after OOPS"),
    ):
        link.command("OOPS")


@contextlib.contextmanager
def slow_logger(go_on, timeout):
    """Sends the start of each reading at once, and the rest when `go_on` is set."""
    numbers = iter(range(10))

    def converse(connection):
        with connection.makefile("rb") as stream:
            for line in stream:
                if line == b"READ?\n":
                    number = next(numbers)
                    connection.sendall(b"12.")
                    go_on.wait(10)
                    connection.sendall(b"%d\n" % number)
                else:
                    connection.sendall(f"{IDENTITY}\n".encode())

    with (
        serve(converse) as port,
        contextlib.closing(ScpiLink(f"TCPIP::127.0.0.1::{port}::SOCKET", timeout)) as link,
    ):
        link.open()
        yield link


def test_the_tail_of_a_late_reply_is_not_the_next_answer():
    go_on, timeout = threading.Event(), Patience()
    with slow_logger(go_on, timeout) as link:
        timeout.seconds = 0.02
        with pytest.raises(LinkError, match="no complete answer"):
            link.query("READ?")
        go_on.set()
        timeout.seconds = 10
        with pytest.raises(LinkError, match="not connected"):
            link.query("READ?")
        link.open()
        assert link.query("READ?") == "12.1"


def test_a_scan_may_outlast_the_timeout_but_a_silent_logger_is_soon_noticed():
    go_on, timeout = threading.Event(), Patience()
    with slow_logger(go_on, timeout) as link:
        scan = ScanQuery(link, "READ?", longest_s=3600)
        timeout.seconds = 0.005
        threading.Timer(0.05, go_on.set).start()
        assert scan.ask() == "12.0"
        go_on.clear()
        with pytest.raises(LinkError):
            scan.ask()
        go_on.set()


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_serial_line_reads_past_old_replies():
    answers = {
        b"*IDN?": f"34 C,101,+1.0E+00 C,102\r\n{IDENTITY}\r\n{IDENTITY}\r\n",
        b"SYST:ERR?": f"{NO_ERROR}\r\n",
        b"READ?": "+1.0E+00\r\n",
        b"FETC?": "+1.",
    }

    def answer(burst):
        return "".join(answers.get(line, "") for line in burst.split(b"\n")).encode()

    timeout = Patience()
    with (
        serve_serial(answer) as path,
        contextlib.closing(ScpiLink(f"ASRL{path}::INSTR", timeout)) as link,
    ):
        assert link.open() == IDENTITY
        assert link.query("READ?") == "+1.0E+00"
        timeout.seconds = 0.05
        with pytest.raises(LinkError, match="no complete answer"):
            link.query("FETC?")
