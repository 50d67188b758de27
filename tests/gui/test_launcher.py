import pytest

from thermorig.daq.errors import InputError
from thermorig.gui.launcher import Order, launch


def test_a_script_in_the_current_folder_is_not_taken_for_a_library(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit('my own script')", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="--for: 'soon' is not a duration"):
        launch(Order("blank", "", 60, "soon", "runs"))
