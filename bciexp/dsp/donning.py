"""How long a headset takes to put on, and whether it then shows EEG (Kim et al. 2019)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array
from bciexp.dsp.positions import is_posterior
from bciexp.dsp.quality import FLAT_UV, Quality, assess_recording, on_rail
from bciexp.dsp.spectra import band_power, segment_densities

# First order, so that it cannot ring across zero by itself; high enough that EEG crosses in about 30 ms.
HIGH_PASS_HZ = 10.0
# A loose electrode swings from rail to rail, through zero. It counts once it has stayed off for this long.
HOLD_S = 0.25
STUCK_S = 0.1

ALPHA_HZ = (8.0, 13.0)
ALPHA_RATIO = 2.0
ALPHA_P_VALUE = 0.01
# Movement and muscle raise the bands beside alpha as much as alpha itself.
ALPHA_OVER_FLANKS = 1.25
SLOW_OVER_FAST = 2.0


class DonningTimer:
    """Times each channel from the cue to its first zero crossing after it has left the rail for good.

    Feed it raw µV from the cue on. The high-pass starts afresh where a channel leaves the rail, so that the
    electrode's offset adds no settling time. A value that does not change counts as a rail too.
    """

    def __init__(self, n_channels: int, sfreq: float, rail_uv: float | None) -> None:
        self._sfreq = sfreq
        self._rail_uv = rail_uv
        self._decay = math.exp(-2 * math.pi * HIGH_PASS_HZ / sfreq)
        self._n_fed = 0
        self._previous = np.full(n_channels, np.nan)
        # Sample numbers, per channel; -1 is never.
        self._last_change = np.full(n_channels, -1)
        self._last_dead = np.full(n_channels, -1)
        self._crossing = np.full(n_channels, -1)
        self._filtered = np.zeros(n_channels)
        self._side = np.zeros(n_channels)

    @property
    def times_s(self) -> list[float | None]:
        """Each channel's donning time, or None while it is not on."""
        held = self._n_fed - self._last_dead > HOLD_S * self._sfreq
        return [int(at) / self._sfreq if on and at >= 0 else None for at, on in zip(self._crossing, held, strict=True)]

    def feed(self, chunk: Array) -> None:
        """Takes the next (channels, samples)."""
        if not chunk.shape[1]:
            return
        numbers = self._n_fed + np.arange(chunk.shape[1])
        data = np.where(np.isfinite(chunk), chunk, np.nan)
        steps = np.diff(data, prepend=self._previous[:, None])
        last_change = np.maximum.accumulate(np.where(steps != 0, numbers, self._last_change[:, None]), axis=1)
        dead = np.isnan(data) | (numbers - last_change >= STUCK_S * self._sfreq)
        if self._rail_uv:
            dead |= on_rail(data, self._rail_uv)

        restarted = dead.any(axis=1)
        self._last_dead = np.where(dead, numbers, self._last_dead[:, None]).max(axis=1)
        self._crossing[restarted], self._filtered[restarted], self._side[restarted] = -1, 0, 0
        # The step off the rail is left out: that is what starts the high-pass afresh.
        steps[numbers <= self._last_dead[:, None] + 1] = 0
        self._find_crossings(steps, numbers)
        self._previous, self._last_change = data[:, -1], last_change[:, -1]
        self._n_fed += chunk.shape[1]

    def _find_crossings(self, steps: Array, numbers: Array) -> None:
        for column in np.flatnonzero(steps[self._crossing < 0].any(axis=0)):
            self._filtered = self._decay * (self._filtered + steps[:, column])
            # The noise of a flat channel crosses zero too, but never gets clear of it.
            side = np.sign(self._filtered) * (np.abs(self._filtered) > 2 * FLAT_UV)
            self._crossing[(self._crossing < 0) & (side * self._side < 0)] = numbers[column]
            self._side = np.where(side != 0, side, self._side)
            if (self._crossing >= 0).all():
                return


@dataclass(frozen=True)
class AlphaCheck:
    """`ratio` is the power in 8-13 Hz with eyes closed over that with eyes open; `peak_hz` is with eyes closed."""

    found: bool
    ratio: float
    peak_hz: float
    p_value: float


def alpha_check(open_uv: Array, closed_uv: Array, sfreq: float) -> AlphaCheck:
    """Whether closing the eyes brought out alpha, in raw (channels, samples) of about 10 s each.

    Pass the posterior channels. The seconds of the two halves are compared by a one-sided Mann-Whitney test.
    """
    from scipy.stats import mannwhitneyu

    nothing = AlphaCheck(found=False, ratio=0.0, peak_hz=0.0, p_value=1.0)
    if min(open_uv.shape[1], closed_uv.shape[1]) < sfreq:
        return nothing
    hz, opened = segment_densities(open_uv, sfreq, overlap=0)
    _, closed = segment_densities(closed_uv, sfreq, overlap=0)
    baseline, raised = (np.median(band_power(hz, half, *ALPHA_HZ), axis=1) for half in (opened, closed))
    live = np.minimum(baseline, raised) > (FLAT_UV / 5) ** 2
    if not live.any():
        return nothing
    # In units of each channel's own eyes-open alpha, one loud channel cannot outvote the rest.
    opened, closed = (half[live] / baseline[live, None, None] for half in (opened, closed))

    def per_second(band_hz: tuple[float, float]) -> list[Array]:
        return [np.median(band_power(hz, half, *band_hz), axis=0) for half in (closed, opened)]

    def rise(band_hz: tuple[float, float]) -> float:
        after, before = per_second(band_hz)
        return float(np.median(after) / np.median(before))

    ratio = rise(ALPHA_HZ)
    p_value = float(mannwhitneyu(*per_second(ALPHA_HZ), alternative="greater").pvalue)
    narrow = ratio >= ALPHA_OVER_FLANKS * max(rise((3, 6)), rise((15, 30)))
    in_alpha = (hz > ALPHA_HZ[0] - 0.5) & (hz < ALPHA_HZ[1] + 0.5)
    peak_hz = float(hz[in_alpha][np.median(closed, axis=(0, 1))[in_alpha].argmax()])
    return AlphaCheck(ratio >= ALPHA_RATIO and p_value < ALPHA_P_VALUE and narrow, ratio, peak_hz, p_value)


def looks_like_eeg(data_uv: Array, sfreq: float, mains_hz: float | None = None) -> list[bool]:
    """Kim's check for channels too far forward to show alpha, on raw (channels, samples) of about 10 s.

    A channel passes if its lamp is good and its density falls with frequency, which that of an open input does not.
    """
    if data_uv.shape[1] < sfreq:
        return [False] * len(data_uv)
    hz, power = segment_densities(data_uv, sfreq)
    typical = np.median(power, axis=1)
    top_hz = min(40, 0.45 * sfreq)
    slow, fast = (
        typical[:, (hz >= low) & (hz <= high)].mean(axis=1) for low, high in ((1.5, 8), (top_hz - 15, top_hz))
    )
    contacts = assess_recording([data_uv], sfreq, mains_hz)
    falls = (slow > SLOW_OVER_FAST * fast).tolist()
    return [contact.quality is Quality.good and fall for contact, fall in zip(contacts, falls, strict=True)]


def judge_signal(
    channels: Sequence[str], open_uv: Array, closed_uv: Array | None, sfreq: float, mains_hz: float
) -> tuple[AlphaCheck | None, dict[str, bool]]:
    """Alpha over the back of the head, and for each other channel whether its spectrum looks like EEG.

    `closed_uv` is None where no channel is posterior, so that the eyes were not closed.
    """
    back = [is_posterior(name) for name in channels]
    plausible = looks_like_eeg(open_uv, sfreq, mains_hz)
    spectrum = {name: good for name, good, posterior in zip(channels, plausible, back, strict=True) if not posterior}
    return None if closed_uv is None else alpha_check(open_uv[back], closed_uv[back], sfreq), spectrum
