"""What upcross raises and warns of."""

import warnings
from pathlib import Path
from sys import _getframe


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it, its value and the remedy."""


class ConvergenceError(RuntimeError):
    """An iteration or a quadrature missed its tolerance. The message gives the residual."""


class AccuracyWarning(UserWarning):
    """An approximation was used where it is known to be poor."""


def warn_of_accuracy(message: str) -> None:
    """Raise an `AccuracyWarning` that points at the user's line, however deep the solver is."""
    package = Path(__file__).parent
    frame, level = _getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
