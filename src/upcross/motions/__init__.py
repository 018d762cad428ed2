"""Ground motions in time: records, their spectra, synthesis and simulation."""
