"""E[dh/dy] by plain quadrature, to check a linearisation without using any of its rules."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp
from numpy.polynomial.hermite_e import hermegauss
from scipy.integrate import cubature
from scipy.linalg import null_space

from upcross.arguments import Array
from upcross.symbolic.linearisation import Linearisation
from upcross.symbolic.terms import split

REACH = 12.0
"""How many standard deviations the integrals cover."""


class Reference:
    """Stein's lemma gives E[dh/dy] = E[h yᵀ] Q⁻¹, which needs only values of h."""

    def __init__(self, linearisation: Linearisation) -> None:
        model = linearisation.model
        self._parts = []
        for route in linearisation.routes:
            (term,) = split(route.term, model.states)
            # A polynomial goes a monomial at a time, since each holds only a few of the states.
            for part in [route.term] if route.basis.rows else sp.Add.make_args(route.term):
                held = [i for i, state in enumerate(model.states) if part.has(state)]
                arguments = [model.parameters, [model.states[i] for i in held]]
                values = sp.lambdify(arguments, part, "scipy", dummify=True)
                basis = sp.lambdify([model.parameters], route.basis[:, held].tolist(), dummify=True)
                degree = int(sp.total_degree(term.polynomial, *model.states))
                if held:
                    self._parts.append((route.row, held, values, basis, degree))

    def __call__(self, covariance: Array, parameters: Sequence[float]) -> tuple[Array, Array]:
        """The matrix, and the estimated error of each entry."""
        matrix, errors = np.zeros((2, *covariance.shape))
        for row, held, values, basis, degree in self._parts:
            own = covariance[np.ix_(held, held)]
            forms = np.array(basis(parameters), dtype=float).reshape(-1, len(held))
            means, error = _weighted_means(partial(values, parameters), own, forms, degree)
            matrix[row, held] += np.linalg.solve(own, means)
            errors[row, held] += np.abs(np.linalg.inv(own)) @ error
        return matrix, errors


def _weighted_means(
    f: Callable[[Array], Array], covariance: Array, forms: Array, degree: int
) -> tuple[Array, Array]:
    """E[f y] and its error: adaptive along `forms`, and exact across, where f is polynomial."""
    count, sigmas = len(forms), np.sqrt(np.diag(covariance))
    root = np.linalg.cholesky(covariance)
    units = forms @ root / np.linalg.norm(forms @ root, axis=1, keepdims=True)
    correlation = units @ units.T
    along = root @ np.linalg.solve(correlation, units).T
    across = root @ (null_space(units) if count else np.eye(len(root)))
    rule = list(zip(*hermegauss(degree // 2 + 2), strict=True))
    grid = np.array(list(itertools.product(rule, repeat=across.shape[1])))
    grid = grid.reshape(len(grid), -1, 2)
    offsets, weights = across @ grid[..., 0].T, (grid[..., 1] / np.sqrt(2 * np.pi)).prod(axis=1)

    def integrand(roots: Array) -> Array:
        # Cubing crowds the nodes toward zero, where the kinks and the fine detail mostly lie.
        z = roots**3
        exponent = (z * np.linalg.solve(correlation, z.T).T).sum(axis=1) / 2
        density = np.exp(-exponent) / np.sqrt(np.linalg.det(2 * np.pi * correlation))
        y = (along @ z.T)[:, :, None] + offsets[:, None, :]
        with np.errstate(all="ignore"):
            means = (f(y) * y) @ weights / sigmas[:, None]
        return (means * density * (3 * roots**2).prod(axis=1)).T

    if not count:
        return integrand(np.zeros((1, 0)))[0] * sigmas, np.zeros(len(sigmas))
    end = np.full(count, REACH ** (1 / 3))

    def folded(roots: Array) -> Array:
        signs = itertools.product((1, -1), repeat=count)
        return np.sum([integrand(roots * sign) for sign in signs], axis=0)

    rough = np.abs(np.asarray(cubature(folded, 0 * end, end, max_subdivisions=3).estimate)).max()
    result = cubature(folded, 0 * end, end, rtol=0, atol=1e-10 * rough, max_subdivisions=60)
    return np.asarray(result.estimate) * sigmas, np.asarray(result.error) * sigmas
