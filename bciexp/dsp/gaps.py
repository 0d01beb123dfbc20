"""Samples that are not numbers, which would spoil every filter and spectrum."""

import numpy as np

from bciexp.arrays import Array


def without_gaps(data: Array) -> Array:
    """In (channels, samples) they take the channel's mean, so a channel that mostly lacks numbers is flat."""
    known = np.isfinite(data)
    if known.all():
        return data
    mean = np.where(known, data, 0).sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    return np.where(known, data, mean)
