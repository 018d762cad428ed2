"""Proofs, checks by quadrature, and compiled kernels against mpmath."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from upcross.symbolic.claims import ClosedForm, Erratum, Point, in_mpmath

Values = Sequence[Any]

KERNEL_POINTS = 300
QUADRATURE_POINTS = 10
UNDERFLOW = 1e-290
"""Errors in smaller values are relative to this, since floats run out of digits near it."""


@dataclass(frozen=True)
class Verdict:
    """What became of one closed form. `faults` is empty if it passed."""

    title: str
    status: str
    domain: str
    error: float
    caveat: str
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Ruling:
    """The three values of an erratum."""

    equation: str
    fault: str
    at: str
    printed: float
    derived: float
    reference: float
    judge: str

    @property
    def printed_holds(self) -> bool:
        """Whether the printed form is right, to the 1% that a reader might overlook."""
        return math.isclose(self.printed, self.reference, rel_tol=1e-2)

    @property
    def derived_holds(self) -> bool:
        """Whether the derived form is right."""
        return math.isclose(self.derived, self.reference, rel_tol=1e-12)

    @property
    def confirmed(self) -> bool:
        """Whether only the printed form is wrong."""
        return self.derived_holds and not self.printed_holds


def verify(form: ClosedForm, kernels: object) -> Verdict:
    """Test `form`, and its compiled kernel among the attributes of `kernels`."""
    faults = [f"a residual is not zero: {r}" for r in form.residuals if not is_zero(r)]
    generator = random.Random(0)
    points = [
        *([span.draw(generator) for span in form.domain.values()] for _ in range(KERNEL_POINTS)),
        *form.points,
    ]
    formula = form.exact if callable(form.exact) else in_mpmath(form.domain, form.exact, form.steps)
    with mpmath.workdps(form.digits):
        exact = [_evaluate(formula, point) for point in points]
        cases = list(zip(points, exact, _scales(form, points, exact), strict=True))

    if form.definition:
        with mpmath.workdps(25):
            definition = partial(_evaluate, form.definition)
            error, where = _worst(form, definition, cases[:QUADRATURE_POINTS])
        if error > form.definition_tolerance:
            faults.append(f"the formula is {error:.1e} from its definition at {where}")

    try:
        error, where = _worst(form, partial(_run, form, kernels), cases)
    except Exception as failure:
        # A damaged kernel can fail in any way, and the other rows should still be shown.
        error, where = math.inf, f"every point ({type(failure).__name__}: {failure})"
    if error > form.tolerance:
        faults.append(f"the compiled kernel is {error:.1e} from mpmath at {where}")

    status = "FAILED" if faults else form.status
    domain = "; ".join(f"{symbol} {span}" for symbol, span in form.domain.items())
    return Verdict(form.title, status, domain, error, form.caveat, tuple(faults))


def rule_on(erratum: Erratum) -> Ruling:
    """Evaluate the printed form, the derived form and the reference."""
    forms = in_mpmath(erratum.at, [erratum.printed, erratum.derived])
    with mpmath.workdps(25):
        point = [mpmath.mpf(value) for value in erratum.at.values()]
        printed, derived, reference = map(float, [*forms(*point), erratum.reference(*point)])
    return Ruling(
        erratum.equation,
        erratum.fault,
        ", ".join(f"{symbol} = {value:g}" for symbol, value in erratum.at.items()),
        printed,
        derived,
        reference,
        erratum.judge,
    )


def is_zero(residual: sp.Expr) -> bool:
    """Whether SymPy can show that `residual` vanishes identically."""
    expanded = sp.expand(sp.sympify(residual).rewrite(sp.erfc, sp.erf).rewrite(sp.erf))
    return bool(expanded == 0 or sp.cancel(expanded) == 0 or sp.simplify(expanded) == 0)


def _evaluate(formula: Callable[..., Values], point: Point) -> Values:
    try:
        return formula(*map(mpmath.mpf, point))
    except ZeroDivisionError:
        # A removable singularity: approach it far closer than a float could.
        nudge = mpmath.mpf("1e-25")
        return formula(*(value + nudge * (1 + i) for i, value in enumerate(point)))


def _scales(form: ClosedForm, points: Sequence[Point], exact: list[Values]) -> list[Values]:
    if form.scales is None:
        return exact
    if callable(form.scales):
        return [form.scales(*values) for values in exact]
    sizes = in_mpmath(form.domain, form.scales, form.steps)
    return [_evaluate(sizes, point) for point in points]


def _run(form: ClosedForm, kernels: object, point: Point) -> Values:
    if isinstance(form.compiled, str):
        values = getattr(kernels, form.compiled)(*point)
    else:
        values = form.compiled(kernels, *point)
    return np.ravel(values).tolist()


def _worst(
    form: ClosedForm,
    candidate: Callable[[Point], Values],
    cases: Sequence[tuple[Point, Values, Values]],
) -> tuple[float, str]:
    """The largest relative error of `candidate`, and where it falls."""
    errors = []
    for point, truths, scales in cases:
        for value, truth, scale in zip(candidate(point), truths, scales, strict=True):
            error = 0.0 if value == truth else abs(value - truth) / max(abs(scale), UNDERFLOW)
            errors.append((math.inf if mpmath.isnan(error) else float(error), tuple(point)))
    error, point = max(errors)
    return error, ", ".join(f"{s} = {v!r}" for s, v in zip(form.domain, point, strict=True))
