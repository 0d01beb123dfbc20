"""Zero-phase sub-bands of a window, as gains on its cosine transform.

The transform is orthonormal, so correlations and covariances can be taken on its coefficients. One transform
then serves all bands, and dropping the coefficients above the top edge makes high sample rates cheap.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.fft import dct

from bciexp.arrays import Array
from bciexp.decoders.linear import orthonormal_rows
from bciexp.decoders.references import References
from bciexp.errors import UserError

_MARGIN_HZ = 2.0
_USUAL_TOP_HZ = 90.0


@dataclass(frozen=True)
class FilterBank:
    """Band m runs from just under m times the lowest reference to a common top (Chen et al. 2015)."""

    references: References
    low_edges_hz: tuple[float, ...]
    top_hz: float

    @classmethod
    def of(cls, references: References, bands: int) -> "FilterBank":
        if bands < 1:
            raise UserError(f"A filter bank cannot have {bands} bands.", "Use 1 or more; 5 is usual.")
        lowest, highest = references.distinct_hz[[0, -1]]
        edges = lowest * np.arange(1, bands + 1) - min(_MARGIN_HZ, lowest / 2)
        top = min(max(_USUAL_TOP_HZ, highest + _MARGIN_HZ), references.sfreq / 2)
        return cls(references, tuple(edges[edges < highest].tolist()), top)

    def shared_by_all(self) -> "FilterBank":
        """Without the bands in which some target has no reference. Noise there would count only for the others."""
        lowest_top = min(max(own) for own in self.references.hz if own)
        return replace(self, low_edges_hz=tuple(edge for edge in self.low_edges_hz if edge < lowest_top))

    @classmethod
    def unfiltered(cls, references: References) -> "FilterBank":
        return cls(references, (0.0,), references.sfreq / 2)

    @property
    def weights(self) -> Array:
        return np.arange(1, len(self.low_edges_hz) + 1) ** -1.25 + 0.25

    def transform(self, windows: Array) -> Array:
        """The coefficients up to the top edge, less the window's mean."""
        kept = self.gains(windows.shape[-1]).shape[1]
        return dct(windows, norm="ortho")[..., 1 : kept + 1]

    def gains(self, samples: int) -> Array:
        """(bands, coefficients)."""
        return _gains(self, samples)

    def reference_basis(self, samples: int) -> Array:
        """Orthonormal rows that span each class's sinusoids: (classes, rows, coefficients)."""
        return _reference_basis(self, samples)


@lru_cache(maxsize=64)
def _gains(bank: FilterBank, samples: int) -> Array:
    hz = np.arange(1, samples) * bank.references.sfreq / (2 * samples)
    hz = hz[: np.searchsorted(hz, bank.top_hz) + 2]
    # The gain of a Butterworth high-pass of order 6, run forwards and backwards.
    return 1 / (1 + (np.array(bank.low_edges_hz)[:, None] / hz) ** 12)


@lru_cache(maxsize=32)
def _reference_basis(bank: FilterBank, samples: int) -> Array:
    return orthonormal_rows(bank.transform(bank.references.sinusoids(samples)))
