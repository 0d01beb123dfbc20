"""Signal processing: causal filters, spectra, contact quality and the clock fit."""
