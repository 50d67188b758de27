import atexit
import os
import shutil
import tempfile

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# No test, nor any process that one starts, sees the user's own credential, live runs or layout.
os.environ["THERMORIG_HOME"] = tempfile.mkdtemp(prefix="thermorig-home-")
atexit.register(shutil.rmtree, os.environ["THERMORIG_HOME"], ignore_errors=True)
