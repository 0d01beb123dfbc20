"""The causal filter and resampling that lie between the recording and every decoder."""

import math

import numpy as np
from scipy import signal

from bciexp.arrays import Array
from bciexp.dsp.gaps import without_gaps

_NOTCH_Q = 30


class CausalFilter:
    """Band-pass, notch and resampling. It keeps no state: it runs in over `lead_in` samples before each window.

    So a window depends on the recording alone, and is the same live and in replay.
    """

    def __init__(
        self, sfreq: float, band_hz: tuple[float, float | None], notch_hz: float | None, new_sfreq: float
    ) -> None:
        low, high = band_hz
        nyquist = sfreq / 2
        sections = [signal.butter(2, min(low, 0.9 * nyquist), "high", fs=sfreq, output="sos")]
        if high and high < nyquist:
            sections.append(signal.butter(4, high, fs=sfreq, output="sos"))
        if notch_hz and notch_hz < nyquist:
            sections.append(signal.tf2sos(*signal.iirnotch(notch_hz, _NOTCH_Q, fs=sfreq)))
        if new_sfreq < sfreq:
            sections.append(signal.cheby1(8, 0.05, 0.43 * new_sfreq, fs=sfreq, output="sos"))
        self._sos = np.vstack(sections)
        self._at_rest = signal.sosfilt_zi(self._sos)
        self._step = sfreq / new_sfreq
        self.lead_in = round(sfreq * min(max(1 / low, 2.0), 6.0))

    def run(self, raw: Array) -> Array:
        """`raw` is (channels, samples). The filter starts as if the first sample had always been there."""
        raw = without_gaps(raw)
        state = self._at_rest[:, None, :] * raw[None, :, :1]
        return np.asarray(signal.sosfilt(self._sos, raw, zi=state)[0])

    def reach(self, last: int) -> int:
        """How many input samples past the origin the output sample `last` needs."""
        return math.ceil(last * self._step - 1e-9)

    def pick(self, filtered: Array, origin: int, first: int, count: int) -> Array:
        """`count` samples at the new rate, from `first`, on a grid whose zero is the input sample `origin`."""
        places = np.arange(first, first + count) * self._step
        below = np.floor(places + 1e-9).astype(int)
        picked = filtered[:, origin + below]
        if self._step.is_integer():
            return picked
        above = np.ceil(places - 1e-9).astype(int)
        return picked + (places - below) * (filtered[:, origin + above] - picked)
