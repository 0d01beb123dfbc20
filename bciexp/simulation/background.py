"""EEG that has nothing to do with the stimuli: 1/f noise, alpha, blinks and mains."""

import numpy as np
from scipy import signal

from bciexp.arrays import Array
from bciexp.simulation.head import Head

_DENSITY_AT_1_HZ = 20.0  # µV²/Hz
_ALPHA_UV = 2.0
_ALPHA_HZ = 10.3
_BLINK_UV = 70.0
_BLINKS_PER_S = 0.2
_MAINS_UV = 2.0
_BLOCK_S = 4.0


class Background:
    """It is made in blocks, so the same seed gives the same signal however it is read."""

    def __init__(self, head: Head, sfreq: float, mains_hz: float, rng: np.random.Generator) -> None:
        self._head, self._sfreq, self._mains_hz, self._rng = head, sfreq, mains_hz, rng
        channels = len(head.places)
        self._mixing = head.mixing()
        self._mains_uv = _MAINS_UV * rng.uniform(0.5, 1.5, channels) * (mains_hz < sfreq / 2)
        # Poles and zeros that take turns, half a decade apart, give a density that falls as 1/f.
        poles_hz = 0.3 * 10.0 ** np.arange(np.ceil(np.log10(sfreq / 0.6)))
        poles, zeros = (np.exp(-2 * np.pi * hz / sfreq) for hz in (poles_hz, poles_hz * 10**0.5))
        self._pink = signal.zpk2sos(zeros, poles, 1)
        self._pink[0, :3] *= np.sqrt(_DENSITY_AT_1_HZ * sfreq / 2) / abs(
            signal.sosfreqz(self._pink, [1.0], fs=sfreq)[1][0]
        )
        self._pink_state = np.zeros((len(self._pink), channels, 2))
        self._rhythm = signal.butter(2, (_ALPHA_HZ - 1, _ALPHA_HZ + 1), "band", fs=sfreq, output="sos")
        self._rhythm_state = np.zeros((2, 2))
        self._alpha_pattern = head.pattern(0, -0.7, 0.55, floor=0.1)
        self._made = 0
        self._ahead = np.empty((channels + 1, 0))

    def take(self, count: int, alpha_gain: Array) -> Array:
        """The next (channels, count) samples in µV. `alpha_gain` has one value for each."""
        while self._ahead.shape[1] < count:
            self._ahead = np.hstack([self._ahead, self._block()])
        taken, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
        return np.asarray(taken[:-1] + np.outer(self._alpha_pattern, taken[-1] * alpha_gain))

    def _block(self) -> Array:
        """The channels, and the alpha source as a last row."""
        rng, sfreq, count = self._rng, self._sfreq, round(_BLOCK_S * self._sfreq)
        white = rng.standard_normal((len(self._mixing), count))
        pink, self._pink_state = signal.sosfilt(self._pink, white, zi=self._pink_state)
        alpha, self._rhythm_state = signal.sosfilt(self._rhythm, rng.standard_normal(count), zi=self._rhythm_state)
        t = np.arange(count) / sfreq
        blinks = np.zeros(count)
        for at_s in rng.uniform(0.3, _BLOCK_S - 0.3, rng.poisson(_BLINKS_PER_S * _BLOCK_S)):
            blinks += _BLINK_UV * np.exp(-0.5 * ((t - at_s) / 0.06) ** 2)
        mains = np.sin(2 * np.pi * self._mains_hz * (t + self._made / sfreq))
        self._made += count
        eeg = self._mixing @ pink + np.outer(self._head.pattern(0, 1, 0.45), blinks) + np.outer(self._mains_uv, mains)
        return np.vstack([eeg, _ALPHA_UV * np.sqrt(sfreq / 4) * alpha])
