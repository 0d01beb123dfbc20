import mne
import numpy as np
import pytest

from bciexp.dsp.quality import assess, assess_recording

SFREQ = 250
TIMES = np.arange(2 * SFREQ) / SFREQ


def noise(rms_uv=10, shape=TIMES.shape):
    return np.random.default_rng(0).normal(0, rms_uv, shape)


def sine(hz, rms_uv):
    return rms_uv * np.sqrt(2) * np.sin(2 * np.pi * hz * TIMES)


def lamps(*channels, **options):
    return [contact.quality for contact in assess(np.array(channels), SFREQ, **options)]


@pytest.mark.parametrize("rail_uv", [187_500, None])
def test_each_fault_lights_its_own_lamp(rail_uv):
    channels = {
        "good": noise() + 30_000 + 200 * TIMES,
        "noisy": noise(100),
        "mains": noise() + sine(50, 300),
        "flat": noise(0.2),
        "railed": np.full(len(TIMES), -187_500),
    }
    contacts = assess(np.array(list(channels.values())), SFREQ, rail_uv=rail_uv)
    assert [contact.quality for contact in contacts] == list(channels)
    assert [bool(contact.advice) for contact in contacts] == [False, True, True, True, True]


def test_the_figures_are_rms_microvolts():
    (contact,) = assess(np.array([sine(11, 20) + sine(60, 30)]), SFREQ)
    assert (contact.rms_uv, contact.mains_uv) == pytest.approx((20, 30), rel=0.02)


def test_only_the_named_mains_line_counts():
    assert lamps(noise() + sine(60, 100), noise() + sine(50, 100), mains_hz=60) == ["mains", "good"]


def test_a_rail_is_recognised_by_its_plateau():
    (contact,) = assess(np.array([np.minimum(noise() + 2000 * (TIMES - 1), 1000)]), SFREQ)
    assert contact.quality == "railed"
    assert contact.railed_fraction == pytest.approx(0.25, abs=0.01)


def test_a_still_channel_short_of_the_rail_is_flat():
    assert lamps(np.zeros(500), np.full(500, 5000), noise() + 30_000) == ["flat", "flat", "good"]


def test_missing_samples_make_a_channel_flat_and_spare_the_others():
    assert lamps(np.full(500, np.nan), np.where(TIMES == 1, np.inf, noise())) == ["flat", "good"]


def test_a_blink_does_not_turn_a_lamp_wherever_it_falls():
    blinks = [noise() + 600 * np.exp(-(((TIMES - at) / 0.08) ** 2) / 2) for at in np.linspace(0, 2, 41)]
    assert set(lamps(*blinks)) == {"good"}


def test_a_recording_is_judged_alike_in_chunks_of_any_length():
    data = noise(shape=(2, 60 * SFREQ))
    data[0, : 4 * SFREQ] *= 20
    data[1, : 20 * SFREQ] *= 20
    whole = assess_recording([data], SFREQ)
    assert [contact.quality for contact in whole] == ["good", "noisy"]
    assert assess_recording(np.array_split(data, 77, axis=1), SFREQ) == whole


@pytest.mark.parametrize("person", ["001", "002", "003"])
def test_clean_eeg_is_good_in_every_window_even_with_strong_alpha(shared, person):
    data = mne.io.read_raw(shared / f"data/eyes/person{person}_raw.fif", verbose="error").get_data(units="uV")
    assert {contact.quality for window in np.split(data, 60, axis=1) for contact in assess(window, 160)} == {"good"}
