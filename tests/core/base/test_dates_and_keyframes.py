"""Dates, and the frames at which epochs are reached."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terralapse.core.base.dates import parse_date
from terralapse.core.base.errors import InputError
from terralapse.core.base.keyframes import schedule_epochs
from terralapse.core.io.series import SeriesEntry, arrange_epochs


def date_epochs(names, typed):
    epochs, notes = arrange_epochs([SeriesEntry(name, (), index) for index, name in enumerate(names)], typed)
    return [each.date for each in sorted(epochs, key=lambda each: each.index) if each.date] or None, notes


@pytest.mark.parametrize("text", ["04/10/2004", "2004-13-01", "autumn", "80"])
def test_an_unclear_date_is_refused(text):
    with pytest.raises(InputError, match=f'"{text}" is not a date for dome'):
        parse_date(text, "dome")


def test_a_typed_date_wins_and_a_missing_one_is_reported():
    assert [each.label for each in date_epochs(["a_1990", "b_2000"], [" 2010-5-3", ""])[0]] == ["2010-05-03", "2000"]
    dates, notes = date_epochs(["a_1990", "b"], ["", ""])
    assert dates is None
    assert "no date for b" in notes[0]
    with pytest.raises(InputError, match="same date"):
        date_epochs(["a_1990", "b"], ["", "1990"])


def test_spacing_follows_the_dates_and_holds_are_taken_out_first():
    assert schedule_epochs([0, 10, 40], 1, 41, 0) == [1, 11, 41]
    assert schedule_epochs([0, 10, 40], 101, 156, 5) == [101, 116, 151]


@given(st.sets(st.integers(0, 40_000), min_size=2, max_size=15), st.integers(0, 200), st.integers(0, 5))
def test_every_epoch_gets_a_frame_of_its_own(days, spare, hold):
    last = 10 + len(days) * (hold + 1) - 1 + spare
    frames = schedule_epochs(sorted(days), 10, last, hold)
    assert (frames[0], frames[-1] + hold) == (10, last)
    assert np.diff(frames).min() > hold


def test_too_few_frames_say_how_many_are_needed():
    with pytest.raises(InputError, match="at least 9 frames"):
        schedule_epochs([0, 1, 2], 1, 8, 2)
