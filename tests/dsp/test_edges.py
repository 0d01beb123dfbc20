import numpy as np
import pytest

from bciexp.dsp.edges import Delays, edge_s


@pytest.mark.parametrize("sfreq", [125, 250, 1000])
@pytest.mark.parametrize("size", [3.0, -400.0])
def test_an_edge_is_found_to_within_a_sample_whichever_way_the_sensor_swings(sfreq, size):
    rng = np.random.default_rng(0)
    for delay_s in rng.uniform(-0.05, 0.25, 30):
        t = np.arange(-0.3, 0.4, 1 / sfreq) + rng.uniform(0, 1 / sfreq)
        flash = (t >= delay_s) & (t < delay_s + 0.1)
        signal = 7 + size * (flash + 0.03 * rng.normal(size=len(t)) + 0.05 * np.sin(2 * np.pi * 50 * t))
        assert edge_s(signal, t) == pytest.approx(delay_s, abs=0.7 / sfreq)


def test_noise_and_a_flat_channel_have_no_edge():
    t, rng = np.arange(-0.3, 0.4, 1 / 250), np.random.default_rng(0)
    assert [edge_s(rng.normal(size=len(t)), t) for _ in range(200)] == [None] * 200
    assert edge_s(np.ones(len(t)), t) is None


def test_a_delay_is_given_only_if_most_stimuli_were_seen():
    assert Delays.of([0.010, 0.012, 0.014, None]) == Delays(4, 3, 12.0, 1.6, (10.0, 14.0))
    assert Delays.of([0.010, None]) == Delays(2, 1)
