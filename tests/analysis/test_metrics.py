import pytest
from scipy.stats import binomtest

from bciexp.analysis.metrics import Detection, Performance, Score
from bciexp.storage.records import Trial
from bciexp.storage.stored import StoredBlock
from tests.analysis.sessions import BLOCKS, FLICKER
from tests.studies import settings


def score(right, trials, targets):
    asked = [str(at % targets) for at in range(trials)]
    return Score([(name, name if at < right else "other") for at, name in enumerate(asked)], targets)


@pytest.mark.parametrize(
    ("targets", "seconds", "right", "trials", "published"),
    [
        # Kim et al. (2019), Table 3
        (5, 6, 12, 12, 23.22),
        (5, 6, 13, 14, 18.08),
        (5, 6, 10, 11, 17.01),
        (5, 6, 11, 13, 13.95),
        (5, 6, 15, 16, 18.60),
        # Wang et al. (2015), online
        (4, 5, 12, 12, 24.00),
        # Baek et al. (2019), ASSR
        (2, 14, 9, 10, 2.28),
        (2, 14, 7, 10, 0.51),
        (2, 14, 8, 10, 1.19),
        # Lin et al. (2019): what their mean accuracy gives
        (12, 5, 37, 40, 35.29),
    ],
)
def test_itr_matches_the_papers(targets, seconds, right, trials, published):
    assert score(right, trials, targets).bits_per_minute(seconds) == pytest.approx(published, abs=0.01)


def test_kims_assr_trials_give_his_accuracy_specificity_and_sensitivity():
    outcomes = list(zip("RLLLRRLRLR", "RLRLRRLRLR", strict=True))
    found = Detection.of_target(outcomes, "R")
    assert (Score(outcomes, 2).accuracy, found.specificity, found.sensitivity) == (0.9, 0.8, 1)


@pytest.mark.parametrize("right", [0, 7, 20])
def test_the_interval_and_the_p_value_are_scipys(right):
    found = score(right, 20, 4)
    assert found.interval == pytest.approx(tuple(binomtest(right, 20).proportion_ci()))
    assert found.p_value == pytest.approx(binomtest(right, 20, 0.25, alternative="greater").pvalue)


def test_a_decoder_that_always_names_the_most_frequent_target_is_not_above_chance():
    assert not Score([("right", "right")] * 16 + [("up", "right")] * 4, 4).above_chance


def test_commands_and_idling_are_counted_as_lin_does():
    pairs = [("A", "A")] * 5 + [("A", "B"), ("B", "idle"), ("idle", "C")] + [("idle", "idle")] * 3
    trials = [
        Trial(block="online", number=0, time_s=0, target=target, decision=decision, window_s=(4, 6), clock_s=10)
        for target, decision in pairs
    ]
    found = Performance.of(StoredBlock("online", "online", trials=trials), settings(FLICKER + BLOCKS)[0])
    assert found.detection == Detection(tp=5, fp=1, tn=3, fn=2)
    assert (found.detection.sensitivity, found.detection.ppv) == (5 / 7, 5 / 6)
    assert found.detection.f_measure == pytest.approx(2 / (7 / 5 + 6 / 5))
    assert found.false_per_idle_min == pytest.approx(1 / (4 * 6 / 60))
    # The window slid from 0.14 s on, so a decision has used more than its last 2 s.
    assert (found.window_s, found.clock_s) == pytest.approx((5.86, 10))
