"""Units of acceleration. Everything inside upcross is SI."""

G = 9.80665
"""Standard gravity, m/s²."""

ACCELERATION_UNITS = {"g": G, "m/s2": 1.0, "cm/s2": 0.01, "gal": 0.01, "in/s2": 0.0254}
"""The size of each unit in m/s²."""
