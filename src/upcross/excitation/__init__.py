"""Ground motion as a random process: envelopes, PSDs and target spectra."""
