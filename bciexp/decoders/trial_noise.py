"""What is noisy in one trial of whitened EEG: a blink, the jaw, a loose electrode.

One trial says little, so every estimate is shrunk toward that trial's mean power.
"""

from functools import lru_cache

import numpy as np

from bciexp.arrays import Array

_BURST_S = 0.1
# Whitened EEG has a power near 1. The floor keeps a dead stretch from looking like the cleanest of all.
_LEAST_POWER = 0.02

_identity = lru_cache(np.eye)


@lru_cache(maxsize=32)
def _burst_taps(sfreq: float, samples: int) -> tuple[Array, Array]:
    """A box, and the factor that turns its running sum into a mean, also at the ends."""
    box = np.ones(min(round(_BURST_S * sfreq), samples - 1) | 1, np.float32)
    return box, 1 / np.correlate(np.ones(samples, np.float32), box, "same")


def quietness(Z: Array, sfreq: float) -> tuple[Array, Array]:
    """A weight near 1 for each moment, lower in a burst, as (trials, 1, samples); and the power, as (trials, 1, 1)."""
    trials, sources, samples = Z.shape
    box, to_mean = _burst_taps(sfreq, samples)
    power = np.einsum("nct,nct->nt", Z, Z)
    usual = np.add.reduce(power, axis=1, keepdims=True) / samples + _LEAST_POWER * sources
    for trial in range(trials):
        power[trial] = np.correlate(power[trial], box, "same")
    return (1 / (power * to_mean * (0.7 / usual) + 0.3))[:, None], usual[:, None] / sources


def spatial_precision(Z: Array, own_share: float) -> Array:
    """The inverse of each trial's spatial covariance, for trials of power 1. Many sources get less of their own."""
    sources, samples = Z.shape[1:]
    share = own_share * samples / (samples + sources)
    return np.linalg.inv(Z @ Z.mT * (share / samples) + (1 - share) * _identity(sources, dtype=Z.dtype))


def steadied(Z: Array, sfreq: float) -> Array:
    """Each trial with its own noise turned down to about 1."""
    weights, power = quietness(Z, sfreq)
    Z = Z * (weights / np.sqrt(power))
    # The inverse at half the share comes close to the inverse square root, at a third of the cost.
    return spatial_precision(Z, 0.35) @ Z
