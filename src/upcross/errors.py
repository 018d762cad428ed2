"""What upcross raises and warns of."""

import os
import warnings
from pathlib import Path
from sys import _getframe

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it, its value and the remedy."""


class ConvergenceError(RuntimeError):
    """An iteration or a quadrature missed its tolerance. The message gives the residual."""


class AccuracyWarning(UserWarning):
    """An approximation was used where it is known to be poor."""


def warn_of_accuracy(message: str) -> None:
    """Raise an `AccuracyWarning` that points at the user's line, however deep the solver is."""
    frame, level = _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
