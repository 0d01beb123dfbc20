"""The default decoder of event-related potentials, and xDAWN."""

from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array
from bciexp.decoders.confidence import fit_blend
from bciexp.decoders.epochs import EpochDecoder, EpochScorer, resampled
from bciexp.decoders.matched_filter import Axis, MatchedFilter
from bciexp.decoders.tangent_space import TangentSpace

_RATE_HZ = 48.0
_USUAL_SHARES = np.array([0.7, 0.3])


class _WholeEpochDecoder(EpochDecoder):
    """It reads the whole epoch, below 24 Hz."""

    def __init__(self, sfreq: float, tmin: float = -0.2) -> None:
        self.sfreq = sfreq
        self.tmin = tmin

    def _axis(self) -> Axis:
        samples = self._shape[1]
        points = int(np.clip(round(samples * _RATE_HZ / self.sfreq), 4, samples))
        return Axis(self.tmin + (samples / points - 1) / (2 * self.sfreq), self.sfreq * points / samples, points)

    def _prepare(self, X: Array) -> Array:
        return resampled(X, self.sfreq, _RATE_HZ, self._axis().samples)

    def _tangent_space(self, epochs: Array, is_target: Array) -> TangentSpace:
        return TangentSpace.fit(epochs, is_target, self._within((0, np.inf), self._shape[1], epochs.shape[2]))


class Xdawn(_WholeEpochDecoder):
    """xDAWN covariances of the epoch, classified in their tangent space (Barachant and Congedo 2014)."""

    def _train(self, epochs: Array, is_target: Array) -> EpochScorer:
        return self._tangent_space(epochs, is_target)

    def _explain(self) -> str:
        return "xDAWN spatial filters, with each epoch's covariance classified in the tangent space."


@dataclass(frozen=True)
class _Both:
    matched: MatchedFilter
    tangent: TangentSpace

    def __call__(self, epochs: Array) -> Array:
        return np.column_stack([self.matched(epochs), self.tangent(epochs)])


class ERPDecoder(_WholeEpochDecoder):
    """The default for a P300, or for attention's effect on N1 and P2.

    It blends a matched filter, which does best on noisy EEG and few epochs, with xDAWN in the tangent space, which
    also sees changes of power. Held-out calibration epochs decide the blend.
    """

    def _train(self, epochs: Array, is_target: Array) -> EpochScorer:
        tangent = self._tangent_space(epochs, is_target)
        return _Both(MatchedFilter.fit(epochs, is_target, self._axis()), tangent)

    def _blend(self, held_out: Array, labels: Array) -> Array:
        weights = fit_blend(np.stack([np.zeros_like(held_out), held_out], axis=1), labels, _USUAL_SHARES, biased=1)
        sizes = weights * held_out.std(axis=0) + 1e-12
        self._matched_share = float(sizes[0] / sizes.sum())
        return weights

    def _explain(self) -> str:
        return (
            f"A matched filter that trusts noisy epochs less gives {self._matched_share:.0%} of the evidence, "
            "and xDAWN in the tangent space gives the rest. Held-out calibration epochs set this blend."
        )
