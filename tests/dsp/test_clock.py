"""The clock fit against streams whose true sample times are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bciexp.dsp.clock import ClockFit

START = 5000.0
# Shrinking a whole stream takes minutes.
quick = settings(max_examples=25, phases=[Phase.generate])


@dataclass(frozen=True)
class Stream:
    """A sender stamps each packet as it arrives: in a lump all samples get that stamp, else they are spaced back."""

    sfreq: float = 500
    drift_ppm: float = 0
    every_s: float = 0.02
    jitter_s: float = 0
    lumps: bool = False
    seed: int = 0

    @property
    def rate(self):
        return self.sfreq * (1 + self.drift_ppm * 1e-6)

    def packets(self, seconds, holes=(), stall=(0, 0), catch_up=100):
        """True times and stamps. `holes` and `stall` are (at, for); a stalled link catches up so many times faster."""
        rng, size = np.random.default_rng(self.seed), max(1, round(self.every_s * self.sfreq))
        times = np.arange(round(seconds * self.rate)) / self.rate
        for at, lasting in holes:
            times = np.where(times < at, times, times + round(lasting * self.rate) / self.rate)
        firsts = {*range(size, len(times), size), *(np.flatnonzero(np.diff(times) > 1.5 / self.rate) + 1)}
        for true in np.split(times, sorted(firsts)):
            arrival = true[-1] + rng.normal(0, self.jitter_s)
            if stall[1] and true[-1] >= stall[0]:
                arrival = max(arrival, sum(stall) + (true[-1] - stall[0]) / catch_up)
            step = 2e-6 if self.lumps else 1 / self.sfreq
            yield START + true, START + arrival - step * np.arange(len(true))[::-1]

    def fitted(self, *args, **kwargs):
        """The fit, the true times, and each sample's error in time, as it was known when that sample was settled."""
        fit, times, fitted, rng = ClockFit(self.sfreq), [], {}, np.random.default_rng(self.seed)
        for true, stamps in self.packets(*args, **kwargs):
            times.append(true)
            # A reader may come in the middle of a packet.
            for part in np.split(stamps, [rng.integers(len(stamps))] if rng.random() < 0.2 else []):
                if len(part):
                    fit.feed(part)
                    fitted.setdefault(fit.settled - 1, fit.settled_time)
        times = np.concatenate(times)
        fitted.pop(-1, None)
        return fit, times, {sample: time - times[sample] for sample, time in fitted.items()}


streams = st.builds(
    Stream,
    sfreq=st.sampled_from([125, 256, 500, 2000]),
    drift_ppm=st.integers(-500, 500),
    every_s=st.sampled_from([0.02, 0.05, 0.2, 0.5]),
    jitter_s=st.sampled_from([0, 0.001, 0.004]),
    lumps=st.booleans(),
    seed=st.integers(0, 1000),
)


def worst_s(errors, times, *spans):
    return max(abs(error) for at, error in errors.items() if any(a <= times[at] - START < b for a, b in spans))


def test_an_hour_at_499_85_hz_ends_as_exact_as_it_began():
    stream = Stream(500, drift_ppm=-300, every_s=0.5, jitter_s=0.001)
    fit, times, errors = stream.fitted(3600)
    assert worst_s(errors, times, (3540, 3600)) <= worst_s(errors, times, (5, 65)) < 1 / 500
    assert fit.sample_at(times[-300]) == len(times) - 300
    assert fit.measured_sfreq == pytest.approx(499.85, abs=0.001) and fit.gaps == []


def test_a_crystal_that_warms_up_is_followed():
    rate = 500 * (1 + 1e-6 * np.linspace(-50, 50, 500 * 1200))
    times, fit = START + np.cumsum(1 / rate), ClockFit(500)
    for first in range(0, len(times), 250):
        fit.feed(times[first : first + 250])
        assert fit.sample_at(times[first]) == first
    assert fit.gaps == []


def test_lumps_are_spaced_evenly_again():
    fit, times, _ = Stream(250, every_s=0.5, lumps=True).fitted(10)
    assert [fit.sample_at(time) for time in times] == list(range(2500))
    assert (fit.gaps, fit.settled) == ([], 2500)


def test_a_rate_that_is_a_little_wrong_is_no_gap():
    fit, times, errors = Stream(250, drift_ppm=24_000, jitter_s=0.001).fitted(30)
    assert fit.measured_sfreq == pytest.approx(256, abs=0.01) and fit.gaps == []
    assert worst_s(errors, times, (5, 30)) < 1 / 256


@quick
@given(streams)
def test_drift_jitter_and_lumps_make_no_gap_and_no_error_above_the_jitter(stream):
    fit, times, errors = stream.fitted(20)
    assert fit.gaps == [] and fit.settled >= len(times) - 2 * stream.every_s * stream.sfreq
    assert worst_s(errors, times, (5, 20)) < 0.001 + stream.jitter_s


@quick
@given(streams, st.sampled_from([0, 0.3, 8]), st.floats(0.1, 3), st.sampled_from([2, 5, 100]))
def test_samples_that_are_late_but_all_there_make_no_gap(stream, at, lasting, catch_up):
    fit, times, errors = stream.fitted(20, stall=(at, lasting), catch_up=catch_up if at else 100)
    assert fit.gaps == []
    assert worst_s(errors, times, (15, 20)) < 0.003 + stream.jitter_s


@quick
@given(streams, st.floats(8, 12), st.sampled_from([0.06, 0.25, 1, 30, 3000]), st.sampled_from([0, 0.6]))
def test_a_gap_is_found_at_its_sample_and_later_times_are_right(stream, at, lasting, backlog_s):
    fit, times, errors = stream.fitted(20, holes=[(at, lasting)], stall=(at + lasting - 0.01, backlog_s))
    first = int(np.argmax(np.diff(times))) + 1
    assert fit.gaps == [first]
    assert fit.sample_at(START + at + lasting / 2) == first
    assert worst_s(errors, times, (5, at), (at + lasting + 3, np.inf)) < 0.003 + 1.5 * stream.jitter_s


@quick
@given(st.sampled_from([125, 256, 500]), st.integers(3, 20), st.floats(0.05, 2))
def test_with_exact_stamps_a_few_lost_samples_and_two_gaps_in_a_row_are_found(sfreq, lost, apart_s):
    fit, times, _ = Stream(sfreq).fitted(15, holes=[(8, lost / sfreq), (8 + lost / sfreq + apart_s, 0.2)])
    assert fit.gaps == list(np.flatnonzero(np.diff(times) > 1.5 / sfreq) + 1)
    assert fit.sample_at(times[-50]) == len(times) - 50


def test_a_gap_that_the_device_reports_needs_no_proof():
    fit = ClockFit(100)
    fit.feed(START + np.arange(100) / 100)
    fit.feed(START + np.arange(101, 111) / 100, after_gap=True)
    assert (fit.gaps, fit.settled, fit.sample_at(START + 1.05)) == ([100], 110, 104)
