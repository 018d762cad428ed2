"""The toolchain: models, Gaussian expectations, kernel records, the printer and the checks."""

from upcross.symbolic.model import Model

__all__ = ["Model"]
