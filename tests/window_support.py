"""Running experiments for the window's tests, and an operator's gestures."""

import socket
from contextlib import contextmanager, suppress
from threading import Event, Thread

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.gui.dialogs import Question
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

PATIENCE_MS = 60_000


@contextmanager
def running(bench, out, campaign=None, speed=300):
    """A simulated experiment that is served, and runs on a thread of its own."""
    request = Request(
        out, sim=SimOptions(speed=speed), campaign=campaign, serve=ServeOptions(port=0)
    )
    session = Session(load_bench(bench), request)
    thread = Thread(target=session.run)
    thread.start()
    try:
        yield session
    finally:
        session.experiment.interrupt("the test is over")
        thread.join()


class Cable:
    """Carries a loopback port to the session's. Pulled, it goes silent and closes nothing."""

    def __init__(self, url):
        self._port = int(url.rpartition(":")[2].strip("/"))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = [self._listener]
        self.url = f"opc.tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.carried_bytes = 0
        self.plugged = Event()
        self.plugged.set()
        Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.plugged.set()
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = (
                    self._listener.accept()[0],
                    socket.create_connection(("127.0.0.1", self._port)),
                )
                self._sockets += ends
                for source, sink in (ends, ends[::-1]):
                    Thread(target=self._carry, args=(source, sink), daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                self.plugged.wait()
                sink.sendall(data)
                self.carried_bytes += len(data)
            sink.shutdown(socket.SHUT_RDWR)


class Operator:
    def __init__(self, qtbot):
        self.qtbot = qtbot

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)
        return condition()

    def sees_an_update(self, window):
        before = window.sight.status
        self.until(lambda: window.sight.status is not before)

    def type(self, field, text, *, enter=True):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        if enter:
            self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def click(self, button):
        self.until(lambda: button.isVisible() and button.isEnabled())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def pick(self, choice, words):
        assert choice.isEnabled()
        next(each for each in choice.menu().actions() if each.text().startswith(words)).trigger()

    def dialog(self):
        shown = (w for w in QApplication.topLevelWidgets() if w.isVisible())
        return next((widget for widget in shown if isinstance(widget, Question)), None)

    def agree(self):
        self.click(self.dialog().yes)

    def goes_to(self, window, name):
        view = getattr(window.view, name)
        window.view.tabs.setCurrentWidget(view)
        return view


def cells(table, key):
    return next((row.cells for row in table.rows if row.key == key), None)


def messages(folder, kind):
    events = open_run(folder).events
    return list(events.loc[events["kind"] == kind, "message"])
