"""The default decoder of event-related potentials, and xDAWN."""

from bciexp.arrays import Array
from bciexp.decoders.epochs import EpochDecoder, EpochScorer, resampled
from bciexp.decoders.tangent_space import TangentSpace


class Xdawn(EpochDecoder):
    """xDAWN covariances of the epoch below 20 Hz, classified in their tangent space (Barachant and Congedo 2014)."""

    def __init__(self, sfreq: float, tmin: float = -0.2) -> None:
        self.sfreq = sfreq
        self.tmin = tmin

    def _prepare(self, X: Array) -> Array:
        points = max(2, round(X.shape[2] * min(1, 50 / self.sfreq)))
        epochs = resampled(X, self.sfreq, 20.0, points)[..., self._within((0, float("inf")), X.shape[2], points)]
        return epochs - epochs.mean(axis=2, keepdims=True)

    def _train(self, epochs: Array, is_target: Array) -> EpochScorer:
        return TangentSpace.fit(epochs, is_target)

    def _explain(self) -> str:
        return "xDAWN spatial filters, with each epoch's covariance classified in the tangent space."


class ERPDecoder(Xdawn):
    """The default for oddball responses."""
