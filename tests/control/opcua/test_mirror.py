"""A copy of a run folder, with a local folder as its source."""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from rig_support import rehearsal, rehearse

from thermorig.daq import InputError, open_run
from thermorig.daq.runs import mirror, writer
from thermorig.daq.runs.mirror import FolderSource, Mirror, Stamp


class Flaky(FolderSource):
    """Counts what is asked of it, and fails once its `budget` of requests is spent."""

    def __init__(self, folder):
        super().__init__(folder)
        self.budget, self.names, self.scans = 10**9, [], 0

    def read(self, name, offset):
        self.budget -= 1
        if self.budget < 0:
            raise ConnectionError
        self.names.append(name)
        return super().read(name, offset)

    def rows(self, after):
        rows = super().rows(after)
        self.scans += len(rows.scans)
        return rows


def assert_begins_like(copy, original):
    pd.testing.assert_frame_equal(copy.data, original.data.iloc[: len(copy.data)])
    assert not copy.damaged


def test_the_copy_has_no_holes_wherever_an_update_is_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 10)
    monkeypatch.setattr(mirror, "PIECE_BYTES", 20_000)
    run, copy = tmp_path / "run", tmp_path / "copy"
    with rehearsal("pcm-store", run) as session:
        source, period_s, cuts = Flaky(run), session.experiment.schedule.scan_period_s, 0
        Mirror(copy).update(source)
        for turn in range(1, 9):
            session.experiment.advance(turn * 7 * period_s)
            session.experiment.set({"film_setpoint": turn}, "me")
            source.budget = turn
            try:
                Mirror(copy).update(source)
            except ConnectionError:
                cuts += 1
            assert_begins_like(open_run(copy), open_run(run))
    assert cuts
    source.budget = 10**9
    Mirror(copy).update(source)
    assert open_run(copy).info == open_run(run).info
    pd.testing.assert_frame_equal(open_run(copy).events, open_run(run).events)
    pd.testing.assert_frame_equal(pd.read_parquet(copy / "data"), pd.read_parquet(run / "data"))


def test_nothing_is_fetched_twice_and_there_is_no_write_ahead_log(tmp_path):
    copy = Mirror(tmp_path / "copy")
    with rehearsal("pcm-store", tmp_path / "run") as session:
        source = Flaky(session.folder)
        for until_s in (100, 200, 200, 300):
            session.experiment.advance(until_s)
            session.experiment.set({"film_setpoint": until_s}, "me")
            session.experiment.commit(checkpoint=True)
            copy.update(source)
        live, copied = open_run(session.folder), open_run(copy.folder)
    pd.testing.assert_frame_equal(copied.data, live.data)
    pd.testing.assert_frame_equal(copied.events, live.events)
    assert (source.scans, len(source.names)) == (len(live.data), len(set(source.names)))
    with closing(sqlite3.connect(copy.folder / "journal.sqlite")) as journal:
        assert journal.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_it_writes_only_into_a_copy_of_the_same_run(tmp_path):
    first, second = (rehearse("pcm-store", tmp_path / name, 60).folder for name in "ab")
    Mirror(tmp_path / "copy").update(FolderSource(first))
    for taken in (tmp_path / "copy", first):
        with pytest.raises(InputError, match="not a copy of this run"):
            Mirror(taken).update(FolderSource(second))

    class Misnaming(FolderSource):
        def __init__(self, name):
            super().__init__(first)
            self.name = name

        def files(self):
            return super().files() | {self.name: Stamp(1, 1)}

    for name in ("../escaped", str(tmp_path / "escaped"), "..\\escaped", "C:escaped"):
        with pytest.raises(InputError, match="not a name"):
            Mirror(tmp_path / "other").update(Misnaming(name))
    assert not (tmp_path / "escaped").exists()


def test_a_run_with_an_id_is_followed_through_a_revision_of_its_bench(tmp_path):
    run = rehearse("pcm-store", tmp_path / "run", 60)
    for revision in ("# one", "# and two"):
        manifest = run.info | {"id": "a1", "reason": revision}
        (run.folder / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
        (run.folder / "bench.toml").write_text(revision, encoding="utf-8")
        Mirror(tmp_path / "copy").update(FolderSource(run.folder))
        assert (tmp_path / "copy" / "bench.toml").read_text(encoding="utf-8") == revision
