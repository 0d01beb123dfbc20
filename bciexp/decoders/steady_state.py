"""The default decoder of steady-state responses."""

from bciexp.arrays import Array
from bciexp.decoders.cca import BandCorrelation
from bciexp.decoders.filter_bank import FilterBank
from bciexp.decoders.templates import ExtendedCorrelation, Templates
from bciexp.decoders.windows import FrequencyDecoder, Scorer


class SteadyStateDecoder(FrequencyDecoder):
    """Filter-bank extended CCA after calibration, and filter-bank CCA without."""

    _harmonics = 5

    def _untrained(self) -> Scorer:
        return BandCorrelation(FilterBank.of(self._references_that_differ(), 3))

    def _train(self, X: Array, labels: Array) -> Scorer:
        bank = FilterBank.of(self._references(), 3)
        return ExtendedCorrelation(bank, Templates.of(bank.references, X, labels))

    def _explain(self) -> str:
        return "CCA with sinusoids and with each target's mean calibration trial." + self._idle_note()
