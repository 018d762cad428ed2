"""The equivalent-linear matrix E[dh/dy] of a model, for a zero-mean Gaussian state."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from upcross.errors import InputError
from upcross.symbolic import correlated, gaussian
from upcross.symbolic.gaussian import NoRule, u
from upcross.symbolic.model import Model
from upcross.symbolic.state import covariance_symbols
from upcross.symbolic.terms import Term, directions, in_variables, kinks, split

xi, eta = sp.symbols("xi eta", real=True)
w = sp.Dummy("w", real=True)


@dataclass(frozen=True)
class Quadrature:
    """An emitted integral of `integrand` times the standard normal density over `variable` > 0.

    The integrand has a real and an imaginary part, which carry two integrals at once.
    """

    name: str
    variable: sp.Symbol
    arguments: Sequence[sp.Symbol]
    integrand: tuple[sp.Expr, sp.Expr]
    cuts: Sequence[sp.Expr]
    inner: "Quadrature | None" = None
    """An integral whose two values the integrand holds as `INNER`."""

    def call(self) -> sp.Expr:
        """A call that gives both values."""
        return sp.Function(self.name)(*self.arguments)


INNER = sp.symbols("mean_0_plain mean_0_weighted", real=True)


@dataclass(frozen=True)
class Route:
    """How one term of a rate was averaged, and along which linear forms it is not a polynomial."""

    row: int
    term: sp.Expr
    way: str
    basis: sp.Matrix


class Linearisation:
    """`matrix` in terms of the covariance, the parameters and `steps`, which call `quadratures`."""

    def __init__(self, model: Model) -> None:
        self.model, self.states = model, list(model.states)
        self.covariance = covariance_symbols(len(self.states))
        self.steps: dict[sp.Expr, sp.Expr] = {}
        self.quadratures: list[Quadrature] = []
        self.routes: list[Route] = []
        self.matrix = sp.zeros(len(self.states))
        for row, rate in enumerate(model.drift):
            for term in split(rate, self.states):
                gradient, way, basis = self._average(term)
                self.matrix[row, :] += gradient
                self.routes.append(Route(row, term.expression, way, basis))
        self.matrix = self.matrix.applyfunc(_compact)
        self._drop_unused_steps()

    def _average(self, term: Term) -> tuple[sp.Matrix, str, sp.Matrix]:
        basis = directions(term.function, self.states)
        if basis.rows == 0:
            slopes = sp.Matrix([term.expression]).jacobian(self.states)
            mean = slopes.applyfunc(lambda s: gaussian.isserlis(s, self.states, self.covariance))
            return mean, "closed form (Isserlis)", basis
        count = len(self.quadratures)
        if basis.rows == 1:
            gradient = self._of_one_variable(term, basis)
        else:
            basis = directions(term.expression, self.states)
            if basis.rows > 2:
                raise InputError(
                    f"the term {term.expression} is nonlinear in {basis.rows} variables at once, "
                    "and the limit is two unless it is a polynomial"
                )
            gradient = self._of_two_variables(term.expression, basis)
        way = "quadrature" if len(self.quadratures) > count else "closed form"
        return gradient, f"{way} in {'one variable' if basis.rows == 1 else 'two variables'}", basis

    def _of_one_variable(self, term: Term, form: sp.Matrix) -> sp.Matrix:
        """Given u, the states are Gaussian about their regression on it, so Isserlis applies."""
        g, sigma = in_variables(term.function, self.states, form, [u]), self._deviation(form)
        covariance = self.covariance.subs(self.steps[sigma] ** 2, sigma**2)
        regression = covariance * form.T / sigma**2
        scatter = covariance - regression * regression.T * sigma**2
        about = {y: y + slope * u for y, slope in zip(self.states, regression, strict=True)}

        def mean(polynomial: sp.Expr, *, slope: bool) -> sp.Expr:
            given_u = gaussian.isserlis(polynomial.xreplace(about), self.states, scatter)
            powers = [(n, c) for (n,), c in sp.Poly(given_u, u).terms() if c != 0]
            return sp.Add(*(c * self._moment(n, g, sigma, slope) for n, c in powers))

        own = [mean(term.polynomial.diff(y), slope=False) for y in self.states]
        return sp.Matrix([own]) + mean(term.polynomial, slope=True) * form

    def _moment(self, power: int, g: sp.Expr, sigma: sp.Symbol, slope: bool) -> sp.Expr:
        try:
            return gaussian.moment(power, g, slope=slope).subs(gaussian.sigma, sigma)
        except NoRule:
            pass
        # Stein's lemma moves the derivative onto the density, so kinks and jumps need none.
        weight = (xi**power * xi - (xi**power).diff(xi)) / sigma if slope else xi**power
        integrand = weight * g.subs(u, sigma * xi)
        folded = integrand + integrand.subs(xi, -xi)
        if folded == 0:
            return sp.S.Zero
        cuts = [kink / sigma for kink in kinks(g, u)]
        return sigma**power * self._integral(xi, (folded, sp.S.Zero), cuts)[0]

    def _of_two_variables(self, expression: sp.Expr, basis: sp.Matrix) -> sp.Matrix:
        f = in_variables(expression, self.states, basis, [u, w])
        sigmas = [self._deviation(basis[i, :]) for i in range(2)]
        cross = (basis[0, :] * self.covariance * basis[1, :].T)[0] / (sigmas[0] * sigmas[1])
        # Nearer to 1 than this, the slope across the ridge of the density would lose its digits.
        bound = 1 - sp.Rational(1, 10**12)
        rho = self._step("rho", sp.Max(-bound, sp.Min(bound, cross)), real=True)
        r = self._step("r", sp.sqrt((1 - rho) * (1 + rho)), positive=True)
        for order in (1, -1):
            turned = f if order == 1 else f.subs({u: w, w: u}, simultaneous=True)
            try:
                slopes = _homogeneous_slopes(turned, *sigmas[::order])[::order]
            except NoRule:
                continue
            return sp.Matrix([slopes]).subs({correlated.rho: rho, correlated.r: r}) * basis

        # Only the odd part of f has a mean slope, and for it half of the plane is enough.
        odd = (f - f.subs({u: -u, w: -w}, simultaneous=True)) / 2
        placed = odd.subs({u: sigmas[0] * (rho * eta + r * xi), w: sigmas[1] * eta})
        mirrored = placed.subs(xi, -xi)
        cuts = [
            (k.subs(w, sigmas[1] * eta) / sigmas[0] - rho * eta) / r
            for k in (0 * w, *kinks(odd, u))
        ]
        inner = self._quadrature(xi, (placed + mirrored, xi * (placed - mirrored)), cuts)
        cuts = [k / sigmas[1] for k in kinks(odd.subs(u, 0), w) + kinks(odd, w) if not k.has(u)]
        along, across = self._integral(eta, (2 * eta * INNER[0], 2 * INNER[1]), cuts, inner)
        return sp.Matrix([[across / r / sigmas[0], (along - rho * across / r) / sigmas[1]]]) * basis

    def _quadrature(
        self,
        variable: sp.Symbol,
        integrand: tuple[sp.Expr, sp.Expr],
        cuts: Sequence[sp.Expr],
        inner: Quadrature | None = None,
    ) -> Quadrature:
        cuts = list(sp.ordered({sp.Abs(cut) for cut in cuts if not cut.has(sp.nan, sp.zoo)} - {0}))
        used = sp.Tuple(*integrand, *cuts, *(inner.arguments if inner else ())).free_symbols
        arguments = list(sp.ordered(used - {variable, *INNER}))
        name = f"integral_{len(self.quadratures) + 1}"
        self.quadratures.append(Quadrature(name, variable, arguments, integrand, cuts, inner))
        return self.quadratures[-1]

    def _integral(
        self,
        variable: sp.Symbol,
        integrand: tuple[sp.Expr, sp.Expr],
        cuts: Sequence[sp.Expr],
        inner: Quadrature | None = None,
    ) -> sp.Tuple:
        call = self._quadrature(variable, integrand, cuts, inner).call()
        number = len(self.quadratures)
        values = sp.Tuple(*sp.symbols(f"mean_{number} mean_{number}_second", real=True))
        self.steps[values] = call
        return values

    def _deviation(self, form: sp.Matrix) -> sp.Symbol:
        variance = sp.expand((form * self.covariance * form.T)[0])
        if not variance.is_Symbol:
            # Rounding can take the variance of a difference below zero.
            variance = sp.Max(variance, sp.Float(1e-100))
        return self._step("sigma", sp.sqrt(variance), positive=True)

    def _step(self, stem: str, value: sp.Expr, **facts: bool) -> sp.Symbol:
        for name, known in self.steps.items():
            if known == value:
                return name
        name = sp.Symbol(f"{stem}_{len(self.steps) + 1}", **facts)
        self.steps[name] = value
        return name

    def _drop_unused_steps(self) -> None:
        needed = set(self.matrix.free_symbols)
        for name, value in reversed(list(self.steps.items())):
            if name.free_symbols & needed:
                needed |= value.free_symbols
            else:
                del self.steps[name]


def _homogeneous_slopes(f: sp.Expr, sigma_u: sp.Symbol, sigma_w: sp.Symbol) -> list[sp.Expr]:
    """E[df/du] and E[df/dw] where f is c |u|**a |w|**m in each quadrant, with a = 0 or 1, m > 0."""
    size, level, mean = sp.Dummy(positive=True), correlated.eta, sp.Dummy(real=True)
    slopes = [sp.S.Zero, sp.S.Zero]
    for side_u in (1, -1):
        for side_w in (1, -1):
            piece = sp.powsimp(sp.expand(f.subs({u: side_u * size, w: side_w * sigma_w * level})))
            if piece == 0:
                continue
            a, m = (sp.simplify(x * piece.diff(x) / piece) for x in (size, level))
            if a not in (0, 1) or m.has(size, level) or not m.is_positive:
                raise NoRule
            # The mean over this half line of u, given w, as a function of u's conditional mean.
            half = gaussian.half_line_mean(int(a), side_u * mean, sigma_u * correlated.r)
            given = piece.subs(size, 1) * half
            for i, slope in enumerate([given.diff(mean), side_w * given.diff(level) / sigma_w]):
                slopes[i] += slope.subs(mean, side_w * correlated.rho * sigma_u * level)
    density = sp.exp(-(level**2) / 2) / sp.sqrt(2 * sp.pi)
    means = [correlated.over_levels(slope * density) for slope in slopes]
    j = sp.Lambda(correlated.s, correlated.real_j())
    return [mean.replace(correlated.J, j) for mean in means]


def _compact(entry: sp.Expr) -> sp.Expr:
    """`entry` with the cancellations between its terms carried out."""
    terms = sp.Add.make_args(sp.expand(entry, power_base=False, power_exp=False, deep=False))
    return sp.factor_terms(sp.Add(*(sp.powsimp(term) for term in terms)))
