"""xDAWN covariances, classified in the tangent space at their mean (Rivet et al. 2009; Barachant and Congedo 2014)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array
from bciexp.decoders.erp_lda import Linear, shrinkage_lda
from bciexp.decoders.linear import TINY, best_filters, scatter, sphering


def _of_matrix(function: Callable[[Array], Array], matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(np.maximum(values, TINY))[..., None, :]) @ vectors.mT


def _covariances(epochs: Array, filters: Array, prototypes: Array) -> Array:
    joined = np.concatenate([np.broadcast_to(prototypes, (len(epochs), *prototypes.shape)), filters @ epochs], axis=1)
    # Filters have unit noise, so this ridge is small on any scale; it allows for filters that repeat each other.
    return joined @ joined.mT + 1e-3 * np.eye(joined.shape[1])


def _tangent_vectors(covariances: Array, recentre: Array) -> Array:
    rows, columns = np.triu_indices(len(recentre))
    return _of_matrix(np.log, recentre @ covariances @ recentre)[:, rows, columns] * np.where(
        rows == columns, 1, 2**0.5
    )


def _response(epochs: Array, after_onset: Array) -> Array:
    response = epochs[..., after_onset]
    return response - response.mean(axis=2, keepdims=True)


@dataclass(frozen=True)
class TangentSpace:
    after_onset: Array
    filters: Array
    prototypes: Array
    recentre: Array
    discriminant: Linear

    @classmethod
    def fit(cls, epochs: Array, is_target: Array, after_onset: Array) -> "TangentSpace":
        epochs = _response(epochs, after_onset)
        sphere = sphering(scatter(epochs))
        # Epochs that are noisier than the median count for less, so that no filter is spent on a blink.
        power = ((sphere.T @ epochs) ** 2).sum(axis=(1, 2)) + TINY
        trust = np.minimum(np.median(power) / power, 1)
        noise = scatter(epochs * np.sqrt(trust)[:, None, None]) / trust.sum()
        evoked = [np.average(epochs[kind], axis=0, weights=trust[kind]) for kind in (is_target, ~is_target)]
        count = int(np.clip(sphere.any(axis=0).sum() // 4, 1, 3))
        each = [best_filters(mean @ mean.T, noise, count).T for mean in evoked]
        filters = np.concatenate(each)
        prototypes = np.concatenate([own @ mean for own, mean in zip(each, evoked, strict=True)])
        covariances = _covariances(epochs, filters, prototypes)
        # As the point of tangency, the weighted mean does as well as the Riemannian one, and needs no iteration.
        recentre = _of_matrix(lambda values: values**-0.5, np.average(covariances, axis=0, weights=trust))
        discriminant = shrinkage_lda(_tangent_vectors(covariances, recentre), is_target)
        return cls(after_onset, filters, prototypes, recentre, discriminant)

    def __call__(self, epochs: Array) -> Array:
        covariances = _covariances(_response(epochs, self.after_onset), self.filters, self.prototypes)
        return self.discriminant(_tangent_vectors(covariances, self.recentre))
