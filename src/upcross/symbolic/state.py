"""Second moments of a linear state equation under white noise."""

import sympy as sp


def covariance_symbols(size: int) -> sp.Matrix:
    """The symmetric matrix of symbols q11, q12, and so on."""
    gap = "_" if size > 9 else ""

    def entry(i: int, j: int) -> sp.Symbol:
        name = f"q{min(i, j) + 1}{gap}{max(i, j) + 1}"
        return sp.Symbol(name, positive=True) if i == j else sp.Symbol(name, real=True)

    return sp.Matrix(size, size, entry)


def upper(matrix: sp.Matrix) -> list[sp.Expr]:
    """The entries on and above the diagonal, row by row."""
    return [matrix[i, j] for i in range(matrix.rows) for j in range(i, matrix.cols)]


def covariance_equations(state_matrix: sp.Matrix, gain: sp.Matrix, density: sp.Expr) -> sp.Matrix:
    """dQ/dt in terms of `covariance_symbols`, for y' = state_matrix y + gain w.

    The noise has E[w(t) w(t + u)] = 2 pi density delta(u). Ito's rule gives the rate of each
    product y_i y_j, and its expectation is the rate of q_ij.
    """
    size = state_matrix.rows
    y = sp.Matrix(sp.symbols(f"y:{size}", cls=sp.Dummy))
    q = covariance_symbols(size)
    means = {y[i] * y[j]: q[i, j] for i in range(size) for j in range(size)} | {sp.S.One: 1}

    def rate(i: int, j: int) -> sp.Expr:
        product = sp.Matrix([y[i] * y[j]])
        drift = product.jacobian(y) * state_matrix * y
        diffusion = gain.T * sp.hessian(product, y) * gain * (2 * sp.pi * density) / 2
        terms = sp.Poly((drift + diffusion)[0], *y).as_dict(native=False).items()
        return sp.Add(*(c * means[sp.Monomial(powers).as_expr(*y)] for powers, c in terms))

    return sp.Matrix(size, size, rate)
