"""xDAWN covariances, classified in the tangent space at their mean (Rivet et al. 2009; Barachant and Congedo 2014)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bciexp.arrays import Array
from bciexp.decoders.erp_lda import Linear, shrinkage_lda
from bciexp.decoders.linear import TINY, best_filters, scatter

_FILTERS = 2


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


@dataclass(frozen=True)
class TangentSpace:
    filters: Array
    prototypes: Array
    recentre: Array
    discriminant: Linear

    @classmethod
    def fit(cls, epochs: Array, is_target: Array) -> "TangentSpace":
        noise = scatter(epochs) / len(epochs)
        evoked = [epochs[kind].mean(axis=0) for kind in (is_target, ~is_target)]
        each = [best_filters(mean @ mean.T, noise, _FILTERS).T for mean in evoked]
        filters = np.concatenate(each)
        prototypes = np.concatenate([own @ mean for own, mean in zip(each, evoked, strict=True)])
        covariances = _covariances(epochs, filters, prototypes)
        # The log-Euclidean mean is near enough to the Riemannian one, and needs no iteration.
        recentre = _of_matrix(lambda values: values**-0.5, covariances.mean(axis=0))
        return cls(filters, prototypes, recentre, shrinkage_lda(_tangent_vectors(covariances, recentre), is_target))

    def __call__(self, epochs: Array) -> Array:
        return self.discriminant(_tangent_vectors(_covariances(epochs, self.filters, self.prototypes), self.recentre))
