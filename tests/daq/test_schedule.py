from math import inf

from thermorig.daq.scanning.schedule import Schedule


def test_the_grid_does_not_drift():
    schedule = Schedule(0.1, None)
    schedule.tick = 36_000_000
    assert schedule.take().at_s == 3_600_000


def test_a_whole_number_of_cycles_makes_a_scan():
    schedule = Schedule(10, 4)
    sweeps = [schedule.take() for _ in range(7)]
    assert [sweep.at_s for sweep in sweeps if sweep.is_scan] == [0, 10, 20]


def test_a_scan_that_is_too_late_is_missed_and_one_nearly_on_time_is_made():
    schedule = Schedule(60, None)
    assert (schedule.skip_missed(3, inf), schedule.due_s) == ([], 0)
    assert [sweep.at_s for sweep in schedule.skip_missed(150, inf)] == [0, 60, 120]
    assert schedule.due_s == 180
    assert [sweep.at_s for sweep in schedule.skip_missed(9999, 240)] == [180, 240]
