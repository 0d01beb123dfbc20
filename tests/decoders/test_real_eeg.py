"""The decoders on public recordings. The contests are those of the accuracy benchmark."""

import numpy as np
import pytest
from sklearn.model_selection import StratifiedKFold, cross_val_score

from bciexp.decoders import AlphaRatio, FilterBankCCA, SteadyStateDecoder
from benchmarks import accuracy, contests


@pytest.mark.parametrize("entry", accuracy.ENTRIES, ids=lambda entry: entry.what)
def test_the_default_decoders_reach_each_contests_figure(shared, entry):
    assert entry.contest(shared / "data").scores(accuracy.default_decoder).mean() >= entry.reach


def test_stopping_when_sure_beats_every_fixed_window_and_is_seldom_wrong(shared):
    stopping = accuracy.stop_when_sure(shared / "data")
    assert stopping.itr > stopping.fixed_itrs.max()
    assert stopping.wrong_when_sure <= 0.1


def test_free_running_leds_are_found_unlocked_and_a_screen_locked(shared):
    for contest, locked in (contests.leds(shared / "data", 2), False), (contests.phases(shared / "data", 1, 1), True):
        for train, _ in contest.splits[:4]:
            assert accuracy.default_decoder(contest).fit(train.X, train.y).phase_locked_ == locked


def test_without_calibration_the_default_is_no_worse_than_filter_bank_cca(shared):
    contest = contests.leds(shared / "data", 2)
    every = contests.Trials.joined([test for _, test in contest.splits])
    ours, theirs = (method(256, contest.frequencies).predict(every.X) for method in (SteadyStateDecoder, FilterBankCCA))
    assert np.mean(ours == every.y) >= np.mean(theirs == every.y) > 0.85


@pytest.mark.parametrize("folder", ["ssvep-muse", "assr-muse"])
def test_a_consumer_headband_is_decoded(shared, folder):
    assert contests.headband(shared / "data", folder, 3).scores(accuracy.default_decoder).mean() >= 90


def test_an_oddball_without_a_response_gives_next_to_no_evidence(shared):
    contest = contests.p300(shared / "data", ("no-response",))
    ((train, test),) = contest.splits
    evidence = accuracy.default_decoder(contest).fit(train.X, train.y).decision_function(test.X)
    assert np.abs(evidence).mean() < 0.25


@pytest.mark.parametrize("person", ["001", "002", "003"])
@pytest.mark.parametrize("channels", [slice(None), slice(5, 6)], ids=["posterior", "Oz"])
def test_open_and_closed_eyes_are_told_apart_in_each_person(shared, person, channels):
    trials = contests.cut(shared / "data" / "eyes" / f"person{person}_raw.fif", 0, 3)
    assert cross_val_score(AlphaRatio(160), trials.X[:, channels], trials.y, cv=StratifiedKFold(5)).mean() >= 0.8
