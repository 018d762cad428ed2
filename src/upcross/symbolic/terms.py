"""A rate taken apart into polynomials times nonlinear functions of a few linear forms."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Term:
    """`polynomial` in the states times `function`, which is 1 or holds no polynomial factor."""

    polynomial: sp.Expr
    function: sp.Expr

    @property
    def expression(self) -> sp.Expr:
        """The whole term."""
        return self.polynomial * self.function


def split(rate: sp.Expr, states: Sequence[sp.Symbol]) -> list[Term]:
    """The terms of `rate`, one for each distinct nonlinear function."""
    hidden: dict[sp.Expr, sp.Dummy] = {}

    def hide(node: sp.Expr) -> sp.Expr:
        if node in states:
            return node
        # Over a denominator that vanishes at rest, the terms of a sum are finite only together.
        singular = node.is_Mul and sp.denom(node).subs(dict.fromkeys(states, 0)) == 0
        if node.has(*states) and (node.is_Add or node.is_Mul) and not singular:
            return node.func(*map(hide, node.args))
        if node.has(*states) and node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return hide(node.base) ** node.exp
        return node if node.is_Rational else hidden.setdefault(node, sp.Dummy())

    products = sp.Add.make_args(sp.expand(hide(rate)))
    shown = {dummy: node for node, dummy in hidden.items()}
    nonlinear = [dummy for dummy, node in shown.items() if node.has(*states)]
    groups: dict[sp.Expr, sp.Expr] = {}
    for product in products:
        polynomial, function = product.as_independent(*nonlinear, as_Add=False)
        function = function.xreplace(shown) if nonlinear else sp.S.One
        groups[function] = groups.get(function, 0) + polynomial.xreplace(shown)
    return [Term(groups[f], f) for f in sp.ordered(groups) if groups[f] * f != 0]


def directions(expression: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Matrix:
    """Independent linear forms of the states, one a row, that are all `expression` depends on."""

    def forms(node: sp.Basic) -> Iterator[sp.Expr]:
        if node in states:
            yield node
        elif node.has(*states):
            parts = (node.lhs - node.rhs,) if node.is_Relational else node.args
            if node.is_Add:
                linear = [part for part in parts if _is_linear(part, states)]
                parts = tuple(part for part in parts if part not in linear)
                yield sp.Add(*linear)
            for part in parts:
                yield from forms(part)

    basis = sp.zeros(0, len(states))
    for form in sp.ordered(set(forms(expression))):
        row = sp.Matrix([form]).jacobian(states)
        if len(row.values()) == 1:
            row = row / row.values()[0]
        if basis.col_join(row).rank(simplify=True) > basis.rows:
            basis = basis.col_join(row)
    return basis


def _is_linear(expression: sp.Expr, states: Sequence[sp.Symbol]) -> bool:
    return bool(expression.is_polynomial(*states)) and sp.total_degree(expression, *states) <= 1


def in_variables(
    expression: sp.Expr,
    states: Sequence[sp.Symbol],
    basis: sp.Matrix,
    variables: Sequence[sp.Symbol],
) -> sp.Expr:
    """`expression` in terms of `variables`, which stand for the rows of `basis`."""
    _, pivots = basis.rref(simplify=True)
    values = basis[:, list(pivots)].solve(sp.Matrix(variables))
    solution = dict.fromkeys(states, sp.S.Zero) | {
        states[p]: values[i] for i, p in enumerate(pivots)
    }
    return expression.xreplace(solution)


def kinks(expression: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The values of `variable` at which `expression` may bend or jump, where they are linear."""
    edges = {f.args[0] for f in expression.atoms(sp.Abs, sp.sign)}
    edges |= {p.base for p in expression.atoms(sp.Pow) if not p.exp.is_integer}
    edges |= {relation.lhs - relation.rhs for relation in expression.atoms(sp.Rel)}
    for extreme in expression.atoms(sp.Max, sp.Min):
        edges |= {a - b for a, b in itertools.combinations(extreme.args, 2)}
    roots = set()
    for edge in edges:
        sizes = [size for size in edge.atoms(sp.Abs) if size.has(variable)]
        for signs in itertools.product((1, -1), repeat=len(sizes)):
            line = edge.xreplace(
                {a: sign * a.args[0] for a, sign in zip(sizes, signs, strict=True)}
            )
            if line.has(variable) and _is_linear(line, [variable]):
                roots.add(-line.subs(variable, 0) / line.diff(variable))
    return list(sp.ordered(roots))
