import pytest
from window_support import Operator

from thermorig.gui.window import MainWindow


@pytest.fixture
def operator(qtbot):
    return Operator(qtbot)


@pytest.fixture
def open_window(qtbot, operator):
    """Opens a window, and unless told otherwise waits until it shows its run."""

    def open_window(target=None, layout=None, *, wait=True):
        window = MainWindow(layout or {}, target and str(target))
        qtbot.addWidget(window)
        window.resize(1366, 700)
        window.show()
        if target and wait:
            operator.until(lambda: window.sight or window.waiting.title.text().startswith("Can't"))
            assert window.sight, window.waiting.problem.text()
        return window

    return open_window
