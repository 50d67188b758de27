"""Whatever is committed comes back, however it was sealed or abandoned."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.daq import open_run
from thermorig.daq.events import Event
from thermorig.daq.runs import writer
from thermorig.daq.scanning.readings import Scan

MANIFEST = {
    "format": 1,
    "status": "running",
    "simulated": True,
    "has_steps": True,
    "start": "2026-02-15T00:00:00+00:00",
    "timezone": "UTC",
    "channels": {"a": {"kind": "measured"}, "b": {"kind": "derived"}},
}
texts = st.text(st.characters(codec="utf-8"), max_size=5)
scans = st.tuples(st.floats(), st.floats(), st.floats(), texts)


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(scans | texts | st.none(), max_size=25), st.booleans())
def test_scans_and_events_survive_sealing_and_reopening(doings, is_closed):
    with tempfile.TemporaryDirectory() as scratch, patch.object(writer, "SEGMENT_SCANS", 3):
        folder = Path(scratch, "run")
        out = writer.create_run(folder, dict(MANIFEST), {})
        for at_s, doing in enumerate(doings):
            if doing is None:
                out.abandon()
                out = writer.RunWriter(folder, dict(MANIFEST))
            elif isinstance(doing, str):
                out.add_event(Event("note", "me", doing, at_s=at_s))
            else:
                a, b, raw, step = doing
                out.add_scan(Scan(at_s, np.array([a, b]), np.zeros(2, "u1"), np.array([raw]), step))
            out.commit()
        count = out.scans
        out.close("completed") if is_closed else out.abandon()
        run = open_run(folder)
        rows = [doing for doing in doings if isinstance(doing, tuple)]
        assert run.events["message"].tolist() == [d for d in doings if isinstance(d, str)]
        assert (count, run.data["step"].tolist()) == (len(rows), [row[3] for row in rows])
        found = np.column_stack([run.data["a"], run.data["b"], run.raw["a"]])
        np.testing.assert_array_equal(found, np.array([row[:3] for row in rows]).reshape(-1, 3))
