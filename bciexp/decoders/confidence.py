"""Turns scores into probabilities that mean what they say."""

from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array

# A useless score keeps this much weight, in standard deviations, so that it still ranks the classes.
_LEAST_GAIN = 1e-3


def softmax(logits: Array) -> Array:
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


def fit_logistic(features: Array, labels: Array) -> Array:
    """Weights w for which softmax(features @ w) predicts the labels. `features` is (trials, classes, weights).

    Classes count equally, however many trials they have. As in Platt (1999), the labels are doubted by one part in
    the number of trials, so that a calibration without errors does not make the decoder infinitely sure.
    """
    trials, classes, count = features.shape
    features = features - features.mean(axis=1, keepdims=True)
    spread = np.sqrt((features**2).mean(axis=(0, 1))) + 1e-12
    features = features / spread
    doubt = 1 / (trials + 2)
    truth = (1 - doubt) * np.eye(classes)[labels] + doubt / classes
    share = 1 / np.bincount(labels)[labels]
    share *= trials / share.sum()
    ridge = 1e-2

    def loss(weights: Array) -> float:
        surprise = -(truth * np.log(softmax(features @ weights) + 1e-300)).sum(axis=1)
        return float(share @ surprise + ridge * weights @ weights / 2)

    weights = np.zeros(count)
    current = loss(weights)
    for _ in range(50):
        belief = softmax(features @ weights)
        centred = (features - belief[:, None, :] @ features).reshape(-1, count)
        gradient = ridge * weights - (share[:, None] * truth).ravel() @ centred
        curvature = (centred.T * (share[:, None] * belief).ravel()) @ centred + ridge * np.eye(count)
        step = np.linalg.solve(curvature, gradient)
        while (lower := loss(weights - step)) > current and np.abs(step).max() > 1e-6:
            step /= 2
        weights, gained, current = weights - step, current - lower, lower
        if gained < 1e-4:
            break
    return weights / spread


def fit_gain(scores: Array, labels: Array, biased: int | None) -> tuple[float, float]:
    """The gain, and the offset of class `biased`, for which softmax(gain × (scores + offset)) is calibrated."""
    least = _LEAST_GAIN / (float(np.std(scores - scores.mean(axis=1, keepdims=True))) + 1e-12)
    if biased is None:
        return max(float(fit_logistic(scores[..., None], labels)[0]), least), 0.0
    # Measured from the usual best rival, the offset is small, and is not pulled toward an arbitrary zero.
    usual = float(np.median(np.delete(scores, biased, axis=1).max(axis=1) - scores[:, biased]))
    marked = np.broadcast_to(np.arange(scores.shape[1]) == biased, scores.shape)
    gain, bias = fit_logistic(np.stack([scores + usual * marked, marked], axis=-1), labels)
    return (float(gain), usual + float(bias / gain)) if gain > least else (least, usual)


@dataclass(frozen=True)
class Confidence:
    """The gain and the idle threshold at a few window lengths. Those between are interpolated."""

    samples: Array
    gains: Array
    idle_scores: Array

    @classmethod
    def fit(cls, held_out: dict[int, Array], labels: Array, idle: int | None) -> "Confidence":
        """`held_out` maps a window length to scores from models that did not see the trials."""
        lengths = sorted(held_out)
        gains, idle_scores = np.transpose([fit_gain(held_out[length], labels, idle) for length in lengths])
        return cls(np.array(lengths), gains, idle_scores)

    def gain(self, samples: int) -> float:
        # Below the shortest length that was tried, confidence fades to none.
        return float(np.interp(samples, self.samples, self.gains)) * min(1.0, samples / self.samples[0])

    def idle_score(self, samples: int) -> float:
        return float(np.interp(samples, self.samples, self.idle_scores))
