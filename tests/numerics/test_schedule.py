"""When the coupling loop settles for the usual limit in place of a tightened one."""

import pytest

from hemt_fenicsx.coupling.policy import RESULT, Schedule

TIGHT = RESULT.tightened(0.02)


def accepted(ratio, is_cut):
    """The mismatch at which a loop ends that starts within the usual limit; None if it does not."""
    schedule = Schedule(TIGHT, most_rounds=40, has_cheap_model=False, is_cut=is_cut)
    for _ in schedule:
        mismatch = RESULT.mismatch / 2 * ratio**schedule.rounds
        if schedule.is_converged(mismatch):
            return mismatch
        schedule.goes_on(mismatch, heating=0)
    return None


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_slow_but_steady_loop_goes_on_to_the_tight_limit(is_cut):
    assert accepted(0.8, is_cut) < TIGHT.mismatch


def test_a_stalled_loop_settles_only_where_a_correction_follows():
    assert accepted(1, is_cut=False) == RESULT.mismatch / 2
    assert accepted(1, is_cut=True) is None
