import pytest

from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import format_estimate


def estimate(value, uncertainty=0.0):
    return Estimate(value, "kWh", 1.0, uncertainty / 2, uncertainty)


@pytest.mark.parametrize(
    ("own", "beside", "expected"),
    [
        ((2.3117, 0.0412), (0, 0), "2.312 ± 0.041"),
        ((0.0009, 9e-6), (0.83, 0.0079), "0.0009 ± 0.0001"),
        ((-1e-8, 1e-10), (0.83, 0.0079), "0.0000 ± 0.0001"),
        ((1234.56, 0.05), (0, 0), "1235 ± 1"),
        ((-1.23e-8, 3.1e-10), (6.6e-5, 3.6e-7), "-1.230e-8 ± 0.031e-8"),
        ((-1e-15, 3.1e-11), (0, 0), "0.0e-11 ± 3.1e-11"),
        ((4.567e-11, 0), (0, 0), "4.57e-11"),
        ((0, 0), (6.6e-5, 3.6e-7), "0"),
    ],
)
def test_a_brief_step_is_neither_exact_nor_a_string_of_zeros(own, beside, expected):
    assert format_estimate(estimate(*own), [estimate(*beside)]) == expected
