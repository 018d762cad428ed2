"""Ground-motion models: the spectrum and the duration of an earthquake at the site."""
