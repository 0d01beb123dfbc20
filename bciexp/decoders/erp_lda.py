"""Linear discriminants on the samples of an epoch."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc
from sklearn.covariance import ledoit_wolf

from bciexp.arrays import Array
from bciexp.decoders.epochs import EpochDecoder, EpochScorer, resampled
from bciexp.decoders.linear import RANK_TOLERANCE, TINY
from bciexp.errors import UserError


@dataclass(frozen=True)
class Linear:
    weights: Array
    middle: Array

    def __call__(self, features: Array) -> Array:
        return (features - self.middle) @ self.weights


def shrinkage_lda(features: Array, is_target: Array) -> Linear:
    """Fisher's discriminant with Ledoit and Wolf's covariance, scaled as a log-likelihood ratio."""
    attended, other = features[is_target].mean(axis=0), features[~is_target].mean(axis=0)
    covariance, _ = ledoit_wolf(features - np.where(is_target[:, None], attended, other), assume_centered=True)
    covariance += (1e-6 * features.var(axis=0).mean() + TINY) * np.eye(len(covariance))
    return Linear(np.linalg.solve(covariance, attended - other), (attended + other) / 2)


class _SampleDecoder(EpochDecoder):
    """Its features are the low-passed samples within `window_s`, less the mean before the stimulus."""

    window_s: tuple[float, float]
    _top_hz: float
    _rate_hz: float

    def _prepare(self, X: Array) -> Array:
        if (before := round(-self.tmin * self.sfreq)) > 0:
            X = X - X[..., :before].mean(axis=2, keepdims=True)
        points = max(1, round(X.shape[2] * min(1, self._rate_hz / self.sfreq)))
        inside = self._within(self.window_s, X.shape[2], points)
        return resampled(X, self.sfreq, self._top_hz, points)[..., inside].reshape(len(X), -1)


class ShrinkageLDA(_SampleDecoder):
    """LDA with a shrunk covariance on the epoch below 16 Hz (Blankertz et al. 2011)."""

    _top_hz = 16.0
    _rate_hz = 32.0

    def __init__(self, sfreq: float, tmin: float = -0.2, window_s: tuple[float, float] = (0.0, 0.8)) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.window_s = window_s

    def _train(self, epochs: Array, is_target: Array) -> EpochScorer:
        return shrinkage_lda(epochs, is_target)

    def _explain(self) -> str:
        return f"Shrinkage LDA on the EEG from {self.window_s[0]:g} to {self.window_s[1]:g} s after each stimulus."


def stepwise(features: Array, response: Array, enter_p: float, remove_p: float, most: int) -> dict[int, float]:
    """Stepwise regression by partial F tests: the chosen columns and their coefficients.

    Sweeping the table of cross products on a column enters it or removes it, with no refit (Goodnight 1979).
    """
    columns = np.column_stack([features, response])
    columns -= columns.mean(axis=0)
    table = columns.T @ columns
    negligible = RANK_TOLERANCE * np.diag(table)[:-1].max() + TINY
    chosen = np.zeros(features.shape[1], dtype=bool)

    def sweep(index: int) -> None:
        pivot, column = table[index, index], table[index].copy()
        table[:] -= np.outer(column, column / pivot)
        table[index] = table[:, index] = column / abs(pivot)
        table[index, index] = -1 / pivot
        chosen[index] = not chosen[index]

    for _ in range(10 * most):
        pivots, unexplained, freedom = np.diag(table)[:-1], max(table[-1, -1], TINY), len(response) - chosen.sum() - 1
        change = table[-1, :-1] ** 2 / (np.abs(pivots) + TINY)
        weakest = int(np.where(chosen, change, np.inf).argmin())
        if chosen.sum() > 1 and fdtrc(1, freedom, freedom * change[weakest] / unexplained) > remove_p:
            sweep(weakest)
            continue
        open_to_entry = ~chosen & (pivots > negligible)
        if chosen.sum() >= most or freedom < 2 or not open_to_entry.any():
            break
        best = int(np.where(open_to_entry, change, -1).argmax())
        p = fdtrc(1, freedom - 1, (freedom - 1) * change[best] / max(unexplained - change[best], TINY))
        # The best feature enters in any case: an empty model could not rank the targets at all.
        if p >= enter_p and chosen.any():
            break
        sweep(best)
    return {int(index): float(table[index, -1]) for index in np.flatnonzero(chosen)}


class SWLDA(_SampleDecoder):
    """Stepwise LDA on the epoch at 250 Hz, low-passed at 30 Hz (Li et al. 2018).

    A sample enters when its partial F test gives p < `enter_p`, and leaves when p > `remove_p`.
    """

    _top_hz = 30.0
    _rate_hz = 250.0

    def __init__(
        self,
        sfreq: float,
        tmin: float = -0.2,
        window_s: tuple[float, float] = (0.25, 0.55),
        enter_p: float = 0.1,
        remove_p: float = 0.15,
        max_features: int = 60,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.window_s = window_s
        self.enter_p = enter_p
        self.remove_p = remove_p
        self.max_features = max_features

    def _train(self, epochs: Array, is_target: Array) -> EpochScorer:
        if not 0 < self.enter_p <= self.remove_p <= 1 or self.max_features < 1:
            raise UserError(
                f"SWLDA cannot enter at p < {self.enter_p:g}, remove at p > {self.remove_p:g} "
                f"and keep {self.max_features} features.",
                "Keep enter_p above 0 and no higher than remove_p, and max_features at 1 or more.",
            )
        chosen = stepwise(epochs, is_target, self.enter_p, self.remove_p, self.max_features)
        weights = np.zeros(epochs.shape[1])
        weights[list(chosen)] = list(chosen.values())
        return Linear(weights, (epochs[is_target].mean(axis=0) + epochs[~is_target].mean(axis=0)) / 2)

    def _explain(self) -> str:
        assert isinstance(self._scorer, Linear)
        return (
            f"Stepwise LDA kept {np.count_nonzero(self._scorer.weights)} samples "
            f"from {self.window_s[0]:g} to {self.window_s[1]:g} s after each stimulus."
        )
