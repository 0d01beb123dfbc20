import numpy as np
import pytest

from bciexp.analysis.curves import accuracy_curves
from bciexp.analysis.replay import replay, what_if
from bciexp.analysis.stored_session import StoredSession
from tests.analysis.sessions import BLOCKS, CALIBRATION, FLASHES, FLICKER, stored
from tests.studies import NO_RESPONSE


@pytest.mark.parametrize("protocol", [FLICKER, FLASHES], ids=["flicker", "flashes"])
def test_the_curve_ends_in_the_live_decisions(tmp_path, protocol):
    run = stored(tmp_path, protocol + BLOCKS, NO_RESPONSE)
    (curve,) = accuracy_curves(StoredSession(run.paths.recording))
    assert curve.scores[-1].outcomes == run.blocks[-1].outcomes
    assert len({tuple(score.outcomes) for score in curve.scores}) > 1


def test_a_calibration_curve_does_not_score_what_it_learnt(tmp_path):
    """Templates know their own trials by heart, so with no response only a leak could be right."""
    blocks = f"blocks: [{CALIBRATION.replace('2', '4')}]"
    run = stored(tmp_path, FLICKER.replace("cca", "trca, bands: 1") + blocks, NO_RESPONSE)
    (curve,) = accuracy_curves(StoredSession(run.paths.recording))
    assert curve.cross_validated and curve.scores[-1].accuracy < 0.7


def test_nothing_reads_the_eeg_after_an_early_decision(tmp_path):
    run = stored(tmp_path, FLICKER + BLOCKS + "decision: {type: confident, confidence: 0.9}")

    def analysed():
        session = StoredSession(run.paths.recording)
        longer = replay(session, what_if(session, window_s=2))[-1]
        return accuracy_curves(session), [trial.scores for trial in longer.again.trials], longer.cut_short

    before, trials = analysed(), run.blocks[-1].trials
    samples = np.memmap(run.paths.eeg_file("eeg.eeg"), "<f4").reshape(-1, 3)
    # Only the last trial's future can be spoilt: each later trial's filter runs in over the EEG before it.
    samples[trials[-1].onset + round(trials[-1].window_s[1] * 256) + 2 :] = 1e4
    samples.flush()
    assert trials[-1].window_s[1] < 2
    assert analysed() == before
    assert before[2] == tuple(trial.window_s[1] < 2.14 for trial in trials)
