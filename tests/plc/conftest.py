import pytest
from plc.plc_support import parsed

from thermorig.daq.bench.loader import load_bench


@pytest.fixture(scope="session")
def parse_cache(pytestconfig, tmp_path_factory):
    cache = getattr(pytestconfig, "cache", None)
    return cache.mkdir("blark") if cache else tmp_path_factory.mktemp("blark")


@pytest.fixture(scope="session")
def wall():
    return load_bench("solar-wall")


@pytest.fixture(scope="session")
def wall_units(wall, parse_cache):
    return parsed(wall, parse_cache)
