import os

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(autouse=True, scope="session")
def private_folder(tmp_path_factory):
    """No test sees the user's own credential, live runs or layout."""
    os.environ["THERMORIG_HOME"] = str(tmp_path_factory.mktemp("home"))
