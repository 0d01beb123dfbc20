"""Makes the background EEG white in time and across channels, so that evidence can simply be added up."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bciexp.arrays import Array
from bciexp.decoders.linear import TINY, inverse_root, live_sphering, scatter

_MEMORY_S = 0.064
_MOST_PREDICTORS = 512
_PRIOR_SAMPLES = 100


def _lagged(X: Array, taps: int, step: int = 1) -> Array:
    """A view (trials, channels, taps, times) of a contiguous X: the run of samples that begins at every `step`th one."""
    trial, channel, sample = X.strides
    shape = (*X.shape[:2], taps, (X.shape[2] - taps) // step + 1)
    return np.ndarray(shape, X.dtype, X, strides=(trial, channel, sample, sample * step))


@lru_cache(maxsize=8)
def _anti_alias(factor: int) -> Array:
    taps = np.sinc(np.arange(-3 * factor, 3 * factor + 1) / factor) * np.hamming(6 * factor + 1)
    return taps / taps.sum()


def decimated(X: Array, factor: int) -> Array:
    """Every `factor`th sample of the low-passed windows, beginning with the first."""
    if factor == 1:
        return X
    taps = _anti_alias(factor)
    padded = np.pad(X, ((0, 0), (0, 0), (len(taps) // 2,) * 2), mode="reflect", reflect_type="odd")
    return np.einsum("k,nckt->nct", taps, _lagged(np.ascontiguousarray(padded), len(taps), factor))


def _lagged_covariance(X: Array, order: int) -> Array:
    """The covariance of the stacked samples x(t), x(t−1), … x(t−order), without ever stacking them."""
    trials, channels, samples = X.shape
    blocks = np.empty((order + 1, channels, order + 1, channels))
    for lag in range(order + 1):
        blocks[0, :, lag] = (X[..., order:] @ X[..., order - lag : samples - lag].mT).sum(axis=0)
        blocks[lag, :, 0] = blocks[0, :, lag].T
    # One step down a diagonal, the sum gains a term at the start of each trial and loses one at its end.
    first, last = (edge[..., ::-1].mT.reshape(trials, -1) for edge in (X[..., :order], X[..., samples - order :]))
    change = (first.T @ first - last.T @ last).reshape(order, channels, order, channels)
    for lag in range(order):
        blocks[lag + 1, :, 1:] = blocks[lag, :, :-1] + change[lag]
    return blocks.reshape((order + 1) * channels, -1) / (trials * (samples - order))


@dataclass(frozen=True)
class Whitener:
    """The prediction error of a multichannel autoregressive model. It uses up the first `order` samples."""

    taps: Array  # (sources, channels, order + 1), the oldest sample first

    @property
    def order(self) -> int:
        return self.taps.shape[2] - 1

    @classmethod
    def fit(cls, X: Array, background: Array, sfreq: float) -> "Whitener":
        """`background` is X less the responses, which the model must not learn to predict away."""
        slopes = np.diff(X)
        sphere = live_sphering(scatter(slopes) / slopes[:, 0].size)
        sources = sphere.shape[1]
        # Trials with artefacts count for less.
        power = ((sphere.T @ slopes) ** 2).mean(axis=(1, 2))
        noise = sphere.T @ background / np.sqrt(np.maximum(power, np.median(power) / 4) + TINY)[:, None, None]
        order = max(1, min(max(6, round(_MEMORY_S * sfreq)), X.shape[2] // 4, _MOST_PREDICTORS // sources))
        covariance = _lagged_covariance(noise, order) + 1e-6 * np.eye((order + 1) * sources)

        def prediction_error(penalty: Array | float) -> tuple[Array, Array]:
            weights = np.linalg.solve(covariance[sources:, sources:] + penalty, covariance[sources:, :sources])
            taps = np.hstack([np.eye(sources), -weights.T])
            return taps, taps @ covariance @ taps.T

        # A prior that distant samples matter less keeps the model sane when there are few trials or many channels.
        _, error = prediction_error(0.0)
        prior = _PRIOR_SAMPLES * np.arange(1, order + 1) / (len(X) * (X.shape[2] - order))
        taps, error = prediction_error(np.kron(np.diag(prior), error))
        taps = (inverse_root(error) @ taps).reshape(sources, order + 1, sources) @ sphere.T
        return cls(np.ascontiguousarray(taps[:, ::-1].mT, np.float32))

    def __call__(self, X: Array) -> Array:
        """In single precision, which is ample once the offsets are gone, and twice as fast."""
        centred = (X - X @ _mean(X.shape[2])).astype(np.float32, order="C")
        runs = _lagged(centred, self.order + 1)
        taps = self.taps.reshape(len(self.taps), -1)
        # Stacking the lags multiplies the data by the order, so it is done a trial at a time.
        white = np.empty((len(X), len(taps), runs.shape[3]), np.float32)
        for trial in range(len(X)):
            np.matmul(taps, runs[trial].reshape(taps.shape[1], -1), out=white[trial])
        return white


@lru_cache(maxsize=32)
def _mean(samples: int) -> Array:
    return np.full((samples, 1), 1 / samples)
