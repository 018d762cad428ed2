"""An equation of motion, as a user writes it."""

import keyword
import random
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from upcross.arguments import instance, settle
from upcross.errors import InputError

MOST_STATES = 16

# The names that the emitted functions use for themselves.
_RESERVED = re.compile(
    r"q\d[\d_]*|a\d+_\d+|(sigma|rho|r|mean|integrand|integral)_\d+\w*|xi|eta|density|abs|max|min"
    r"|math|np|float|complex|range|len|erfcx|betainc|owens_t|poch|equivalent_matrix"
)


@dataclass(frozen=True, kw_only=True)
class Model:
    """The first-order equations d(states)/dt = rates, driven by the ground acceleration.

    Args:
        name: Any text. It names the files and the results.
        states, parameters: SymPy symbols. A parameter's assumptions, such as `positive=True`,
            are used by the derivation and enforced on its values. All are taken as real.
        input: The symbol of the ground acceleration, in m/s². Each rate may hold it times a
            factor that is free of the states.
        rates: One expression for each state. Reversing every state and the input must reverse
            the rates, so that the response has a zero mean.
        observed: The displacement and its velocity that the solvers report. By default they are
            the first two states.
        limits: For a state that saturates, as a plastic spring's does, the bound on its size.
            A model with limits can be simulated but not linearised.
    """

    name: str
    states: Sequence[sp.Symbol]
    parameters: Sequence[sp.Symbol] = ()
    input: sp.Symbol
    rates: Sequence[sp.Expr]
    observed: Sequence[sp.Symbol] = ()
    limits: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def __post_init__(self) -> None:
        instance("name", self.name, str, '"pendulum"')
        states = _listed("states", self.states)
        settle(
            self,
            states=states,
            parameters=_listed("parameters", self.parameters),
            rates=tuple(_expression("rates", rate) for rate in _listed("rates", self.rates)),
            observed=_listed("observed", self.observed) or states[:2],
            limits={state: _expression("limits", b) for state, b in dict(self.limits).items()},
        )
        self._check_symbols()
        self._check_form()

    def canonical(self) -> "Model":
        """The same model in real symbols whose names are safe in source code."""
        taken: set[str] = set()
        renamed = {}
        for symbol in (*self.states, self.input, *self.parameters):
            name = identifier(symbol.name)
            while name in taken or _RESERVED.fullmatch(name):
                name = f"{name}_" if name in taken or not name[-1].isdigit() else f"my_{name}"
                name = f"my_{name}" if _RESERVED.fullmatch(name) else name
            taken.add(name)
            facts = symbol.assumptions0 if symbol in self.parameters else {}
            renamed[symbol] = sp.Symbol(name, **{**facts, "real": True})

        def convert(expression: sp.Expr) -> sp.Expr:
            # Exact fractions let the rules recognise an exponent such as 0.5.
            exact = {
                number: sp.Rational(repr(float(number))) for number in expression.atoms(sp.Float)
            }
            return expression.xreplace(renamed | exact).rewrite(sp.Heaviside, sp.Piecewise)

        return Model(
            name=self.name,
            states=[renamed[state] for state in self.states],
            parameters=[renamed[parameter] for parameter in self.parameters],
            input=renamed[self.input],
            rates=[convert(rate) for rate in self.rates],
            observed=[renamed[state] for state in self.observed],
            limits={renamed[state]: convert(bound) for state, bound in self.limits.items()},
        )

    @property
    def drift(self) -> list[sp.Expr]:
        """The rates without the input."""
        return [rate.subs(self.input, 0) for rate in self.rates]

    @property
    def gain(self) -> list[sp.Expr]:
        """The factor of the input in each rate."""
        return [sp.expand(rate.diff(self.input)) for rate in self.rates]

    def trial_parameters(self, generator: random.Random) -> dict[sp.Symbol, float]:
        """Values of order one that respect each parameter's assumptions."""
        return {
            p: (generator.randint(1, 3) if p.is_integer else generator.uniform(0.4, 0.95))
            * (-1 if p.is_nonpositive else 1)
            for p in self.parameters
        }

    def _check_symbols(self) -> None:
        declared = [*self.states, *self.parameters, self.input]
        for symbol in [*declared, *self.observed, *self.limits]:
            if not isinstance(symbol, sp.Symbol):
                raise InputError(f"{symbol!r} must be a SymPy symbol, such as sp.Symbol('x')")
        names = [unicodedata.normalize("NFKC", symbol.name) for symbol in declared]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(f"{', '.join(twice)} is declared twice in the model {self.name!r}")
        if not 2 <= len(self.states) <= MOST_STATES or len(self.rates) != len(self.states):
            raise InputError(
                f"a model needs from 2 to {MOST_STATES} states and one rate for each, "
                f"not {len(self.states)} states and {len(self.rates)} rates"
            )
        if signed := [
            s for s in (*self.states, self.input) if s.is_nonnegative or s.is_nonpositive
        ]:
            raise InputError(f"{signed[0]} takes both signs, so declare it with real=True only")
        everything = sp.Tuple(*self.rates, *self.limits.values())
        if unknown := sorted(map(str, everything.free_symbols - set(declared))):
            lookalike = " (a symbol of that name with other assumptions is a different symbol)"
            raise InputError(
                f"the model {self.name!r} uses the unknown symbol {', '.join(unknown)}"
                f"{lookalike if set(unknown) & set(names) else ''}; list it in the parameters"
            )
        if undefined := sorted(map(str, everything.atoms(AppliedUndef))):
            raise InputError(f"the model {self.name!r} uses the undefined function {undefined[0]}")

    def _check_form(self) -> None:
        if len(self.observed) != 2 or not {*self.observed, *self.limits} <= set(self.states):
            raise InputError("observed must be two of the states, and limits must be on states")
        x, v = self.observed
        if sp.expand(self.rates[self.states.index(x)] - v) != 0:
            raise InputError(
                f"the observed velocity {v} must be the rate of the observed displacement {x}; "
                "name such a pair with observed=[displacement, velocity]"
            )
        for state, factor in zip(self.states, self.gain, strict=True):
            if factor.has(self.input, *self.states):
                raise InputError(
                    f"in the rate of {state} the input must be added, times a factor of the "
                    f"parameters alone, but its factor is {factor}"
                )
        if not any(self.gain):
            raise InputError(f"no rate of the model {self.name!r} holds the input {self.input}")
        if any(bound.has(self.input, *self.states) for bound in self.limits.values()):
            raise InputError("a limit may hold parameters only")


def identifier(name: str) -> str:
    """`name` as a plain ASCII identifier, with Greek letters spelt out."""
    letters = []
    for letter in unicodedata.normalize("NFKC", name):
        described = unicodedata.name(letter, "")
        if described.startswith("GREEK") and " LETTER " in described:
            word = described.split(" LETTER ")[1].split()[0]
            letters.append(word.title() if "CAPITAL" in described else word.lower())
        else:
            letters.append(letter if letter.isascii() and letter.isalnum() else "_")
    plain = re.sub("_+", "_", "".join(letters)).strip("_")[:40]
    if not plain[:1].isalpha():
        plain = f"n{plain}"
    return f"{plain}_" if keyword.iskeyword(plain) else plain


def _listed(name: str, items: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    if isinstance(items, str | set | frozenset) or not hasattr(items, "__getitem__"):
        raise InputError(f"{name} must be a list, not {items!r}")
    return tuple(items)


def _expression(name: str, value: object) -> sp.Expr:
    try:
        # Strict, since SymPy would run text as code.
        converted = sp.sympify(value, strict=True)
    except sp.SympifyError:
        converted = None
    if not isinstance(converted, sp.Expr):
        raise InputError(f"{name} must be SymPy expressions, not {value!r}")
    return converted
