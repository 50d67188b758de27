from thermorig.daq.quality import LABELS
from thermorig.gui.formats import QUALITY_WORDS


def test_the_window_has_words_for_every_quality():
    assert tuple(QUALITY_WORDS) == LABELS
