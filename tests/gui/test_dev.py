"""What dev.py decides about the window."""

import re
import shutil
import subprocess
from pathlib import Path

import PySide6
import pytest

import dev


@pytest.mark.parametrize(
    ("arguments", "can_open", "extra"),
    [
        (["demo"], True, ["--speed", "720", "--gui"]),
        (["demo"], False, []),
        (["demo", "--headless"], True, []),
    ],
)
def test_the_demo_has_a_window_only_where_it_can(arguments, can_open, extra, monkeypatch):
    calls = []
    monkeypatch.setattr(dev, "setup", lambda **_: None)
    monkeypatch.setattr(dev, "can_open_window", lambda: can_open)
    monkeypatch.setattr(dev, "call", lambda _, *command: calls.append(list(command)))
    dev.main(arguments)
    run, report = calls
    assert run == ["run", "solar-wall", "--sim", "--for", "3d", "--out", report[1], *extra]


@pytest.mark.skipif(not shutil.which("dpkg"), reason="needs Debian's package database")
def test_packages_are_named_as_debian_names_them():
    plugin = Path(PySide6.__file__).parent / "Qt/plugins/platforms/libqxcb.so"
    linked = subprocess.check_output(["ldd", plugin], text=True)
    libraries = re.findall(r"(lib(?:xcb|xkb|X11|E?GL\.|glib|dbus|font|freetype)\S*) => /", linked)
    patterns = [f"*/{library}" for library in libraries]
    owners = subprocess.check_output(["dpkg", "-S", *patterns], text=True).splitlines()
    known = {Path(line.split()[-1]).name: line.split(":")[0].removesuffix("t64") for line in owners}
    assert len(known) >= 5
    assert {library: dev.qt_package(library) for library in known} == known


def test_missing_libraries_are_named_where_they_cannot_be_installed(monkeypatch, capsys):
    monkeypatch.setattr(dev, "missing_qt_libraries", lambda _: ["libxcb-cursor.so.0"])
    monkeypatch.setattr(dev.shutil, "which", lambda _: None)
    monkeypatch.setattr(dev.os, "geteuid", lambda: 1000, raising=False)
    assert not dev.install_qt_libraries("xcb")
    assert "sudo apt install fonts-dejavu-core libxcb-cursor0" in capsys.readouterr().err
