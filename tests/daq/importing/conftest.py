from itertools import count

import pytest

from thermorig.daq import open_run
from thermorig.daq.importing.importer import import_file
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.written_times import parse_start, parse_zone


@pytest.fixture
def imported(tmp_path):
    """Imports a text, some bytes or a file, and opens the run."""
    numbers = count()

    def run(content, bench=None, pairs=None, settings=None, **options):
        path, out = content, tmp_path / f"run{next(numbers)}"
        if isinstance(content, str | bytes):
            path = tmp_path / "log.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        for key, parse in (("zone", parse_zone), ("start", parse_start)):
            options[key] = parse(options[key]) if key in options else None
        reading = ReadOptions(bench_zone=bench and bench.zone, **options)
        import_file(path, out, reading, bench, pairs, settings)
        return open_run(out)

    return run
