"""What a derivation hands to the emitter: kernels, gathered into modules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp


@dataclass(frozen=True)
class Kernel:
    """A compiled function of floats that returns one float for each of `outputs`.

    `steps` are named intermediate values. They are computed first, in order and on every
    branch, so anything that needs a guard belongs inside a `Piecewise`. A `Tuple` of names takes
    the values of a call that returns several.
    """

    name: str
    doc: str
    arguments: Sequence[sp.Symbol]
    outputs: Sequence[sp.Expr]
    steps: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def __post_init__(self) -> None:
        known = set(self.arguments)
        for name, value in [*self.steps.items(), (None, sp.Tuple(*self.outputs))]:
            if unknown := sp.sympify(value).free_symbols - known:
                raise ValueError(f"{self.name} uses {sorted(map(str, unknown))} without a value")
            known |= name.free_symbols if name is not None else set()

    def __call__(self, *values: sp.Expr) -> sp.Expr:
        """A call to this kernel, for use in another kernel of the same module."""
        return sp.Function(self.name)(*values)


@dataclass(frozen=True)
class Module:
    """One generated file. Its template sees `kernels` and the entries of `context`."""

    name: str
    doc: str
    origin: str
    kernels: Sequence[Kernel] = ()
    template: str = "kernels.py.j2"
    context: Mapping[str, object] = field(default_factory=dict)


def unfold(expression: sp.Expr, steps: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expression` with the named steps written out."""
    for name, value in reversed(list(steps.items())):
        expression = expression.xreplace({name: value})
    return expression
