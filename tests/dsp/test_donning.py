from itertools import permutations

import mne
import numpy as np
import pytest

from bciexp.dsp.donning import DonningTimer, alpha_check, looks_like_eeg

SFREQ = 500
RAIL_UV = 187_500


def pink(n_channels, seconds, seed=0):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=(n_channels, seconds * SFREQ)))
    data = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]) + seconds))
    return 15 * data / data.std()


def timed(data, sfreq=SFREQ, rail_uv=RAIL_UV, n_chunks=61):
    timer = DonningTimer(len(data), sfreq, rail_uv)
    for chunk in np.array_split(data, n_chunks, axis=1):
        timer.feed(chunk)
    return timer.times_s


def released(data, times_s, sfreq):
    for index, at in enumerate(times_s):
        data[index, : round(at * sfreq)] = RAIL_UV * (-1) ** index
    return data


@pytest.fixture(scope="module", params=["001", "002", "003"])
def eyes(shared, request):
    """Six stretches of 10 s with eyes open, then six with eyes closed, at 160 Hz."""
    raw = mne.io.read_raw(shared / f"data/eyes/person{request.param}_raw.fif", verbose="error")
    return np.split(raw.get_data(units="uV"), 12, axis=1)


@pytest.mark.parametrize("rail_uv", [RAIL_UV, None])
@pytest.mark.parametrize("offset_uv", [0, 30_000, -30_000])
def test_times_match_the_moments_of_release(offset_uv, rail_uv):
    moments = [0, 0.5, 1.234, 4]
    times = timed(released(pink(4, 5) + offset_uv, moments, SFREQ), rail_uv=rail_uv)
    assert times == pytest.approx(moments, abs=0.1)


def test_times_match_on_real_eeg_with_an_offset(eyes):
    moments = np.linspace(1, 9, 7)
    assert timed(released(eyes[0] + 30_000, moments, 160), sfreq=160) == pytest.approx(moments, abs=0.15)


def test_times_do_not_depend_on_the_chunks():
    data = released(pink(3, 3) + 30_000, [0.3, 1, 2], SFREQ)
    assert timed(data, n_chunks=1) == timed(data, n_chunks=2000)


def test_a_channel_that_returns_to_the_rail_starts_again():
    data = released(pink(2, 6), [1, 1], SFREQ)
    data[0, 2 * SFREQ : 3 * SFREQ] = -RAIL_UV
    data[1, 5 * SFREQ :] = RAIL_UV
    assert timed(data) == [pytest.approx(3, abs=0.1), None]


def test_flat_missing_and_swinging_channels_are_not_donned():
    times = np.arange(3 * SFREQ) / SFREQ
    swinging = np.clip(3 * RAIL_UV * np.sin(2 * np.pi * 7 * times), -RAIL_UV, RAIL_UV)
    unplugged = np.where(times < 1, RAIL_UV, 0)
    assert timed(np.array([0 * times, pink(1, 3)[0] / 100, times * np.nan, swinging, unplugged])) == [None] * 5


def test_alpha_is_found_when_the_eyes_close(eyes):
    for opened in (eyes[0], eyes[5]):
        check = alpha_check(opened, eyes[6], 160)
        assert check.found
        assert 9 <= check.peak_hz <= 12


def test_alpha_is_not_found_when_the_eyes_stay_open(eyes):
    assert not any(alpha_check(first, second, 160).found for first, second in permutations(eyes[:6], 2))


def test_noise_at_every_frequency_is_not_alpha():
    check = alpha_check(pink(4, 10), 3 * pink(4, 10, seed=1), SFREQ)
    assert check.ratio == pytest.approx(9, rel=0.3)
    assert not check.found


def test_flat_or_empty_halves_show_no_alpha():
    assert not alpha_check(np.zeros((2, 5000)), np.zeros((2, 5000)), SFREQ).found
    assert not alpha_check(pink(2, 10), np.zeros((2, 0)), SFREQ).found


def test_real_eeg_looks_like_eeg_and_faults_do_not(eyes):
    assert all(looks_like_eeg(eyes[0], 160, 60))
    eeg = eyes[0][0]
    white = np.random.default_rng(0).normal(0, 10, len(eeg))
    hum = 500 * np.sin(2 * np.pi * 60 * np.arange(len(eeg)) / 160)
    assert not any(looks_like_eeg(np.array([white, eeg + hum, 20 * eeg, 0 * eeg]), 160, 60))
