"""What the default decoder does with no calibration: each window is its own model of the noise."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bciexp.arrays import Array
from bciexp.decoders.cca import BandCorrelation
from bciexp.decoders.filter_bank import FilterBank
from bciexp.decoders.linear import TINY, sphering
from bciexp.decoders.lines import Lines
from bciexp.decoders.trial_noise import steadied
from bciexp.decoders.whitening import decimated

# Enough to flatten the slope of the spectrum, and too little to predict a response away.
_ORDER = 4
_MAINS_HZ = (50, 60)


def _self_whitened(X: Array) -> Array:
    X = X - X.mean(axis=2, keepdims=True)
    slopes = np.diff(X)
    runs = sliding_window_view(sphering(slopes @ slopes.mT).mT @ X, _ORDER + 1, axis=2)
    rows = runs.reshape(len(X), -1, _ORDER + 1)
    taps = np.linalg.inv(rows.mT @ rows + 1e-9 * np.eye(_ORDER + 1))[:, -1]
    Z = np.einsum("nctk,nk->nct", runs, taps)
    return sphering(Z @ Z.mT / Z.shape[2]).mT @ Z


@dataclass(frozen=True)
class Uncalibrated:
    """Power at each line of the whitened window, plus filter-bank CCA. Both are scaled as rough log-likelihoods."""

    lines: Lines
    factor: int

    def __call__(self, X: Array, start: int) -> Array:
        X, lines, sfreq = decimated(X, self.factor), self.lines, self.lines.references.sfreq
        if X.shape[2] <= 2 * _ORDER:
            return np.zeros((len(X), lines.classes))
        Z = steadied(_self_whitened(X), sfreq)
        noise = (Z**2).mean(axis=2).sum(axis=1, keepdims=True)
        power = (np.abs(lines.coefficients(Z)) ** 2).sum(axis=1)[:, lines.column]
        # Without calibration, a harmonic that falls on a multiple of the mains cannot be told from the mains.
        on_mains = np.any([np.abs(lines.hz - hz * np.round(lines.hz / hz)) < 0.5 for hz in _MAINS_HZ], axis=0)
        weights = np.where(on_mains & (lines.place > 0), 0, (1.0 + lines.place) ** -1.5)
        excess = ((power - noise) * weights) @ lines.of_class / np.sqrt(noise + TINY)
        correlation = BandCorrelation(FilterBank.of(lines.references.first(3), 5))(X, start)
        return 0.5 * excess + 5 * X.shape[2] / sfreq * correlation
