"""Random-vibration solvers: covariance, first passage, consistent PSDs and damage."""
