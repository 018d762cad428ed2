"""The built-in oscillators. Each is an ordinary `Model`, and takes the route that a user's does."""

from functools import cache

import sympy as sp

from upcross.symbolic.claims import ClosedForm, Range, show
from upcross.symbolic.kernels import Module
from upcross.symbolic.mechanics import Mechanics
from upcross.symbolic.model import Model

x, v, z, a, cubic, gamma = sp.symbols("x v z a cubic gamma", real=True)
omega, x_y, beta, n = sp.symbols("omega x_y beta n", positive=True)
zeta, hardening, friction, coefficient = sp.symbols(
    "zeta hardening friction coefficient", nonnegative=True
)

RANGES = {
    "omega": Range(0.1, 100),
    "zeta": Range(1e-3, 0.9, also=[0]),
    "x_y": Range(1e-2, 10),
    "cubic": Range(-1, 100),
    "friction": Range(1e-3, 10),
    "coefficient": Range(1e-3, 10),
    "hardening": Range(0, 1),
    "beta": Range(0.1, 1),
    "gamma": Range(-1, 1),
    "n": Range(0.1, 5, also=[1, 2]),
}


def oscillator(name: str, force: sp.Expr, *parameters: sp.Symbol) -> Model:
    """A unit mass with viscous damping and the restoring `force`."""
    return Model(
        name=name,
        states=[x, v],
        parameters=[omega, zeta, *parameters],
        input=a,
        rates=[v, -2 * zeta * omega * v - force - a],
    )


def hysteretic(name: str, flow: sp.Expr, *parameters: sp.Symbol, limited: bool = False) -> Model:
    """The same with a spring that is partly elastic, and partly stretched by z' = `flow`."""
    force = omega**2 * (hardening * x + (1 - hardening) * z)
    return Model(
        name=name,
        states=[x, v, z],
        parameters=[omega, zeta, x_y, hardening, *parameters],
        input=a,
        rates=[v, -2 * zeta * omega * v - force - a, flow],
        limits={z: x_y} if limited else {},
    )


def bouc_wen(odd: sp.Expr, even: sp.Expr) -> sp.Expr:
    """The flow of Wen's smooth hysteresis, given a power of z / x_y with and without its sign."""
    return v - beta * abs(v) * odd - gamma * v * even


POWER = (abs(z) / x_y) ** n
MODELS = {
    "Jeong 1985, eq. 2.1": oscillator("linear", omega**2 * x),
    "Jeong 1985, eqs. 3.9 to 3.16": oscillator(
        "arctan", 2 / sp.pi * omega**2 * x_y * sp.atan(sp.pi * x / (2 * x_y)), x_y
    ),
    "Duffing's cubic spring": oscillator("duffing", omega**2 * (x + cubic * x**3), cubic),
    "Coulomb friction": oscillator("coulomb", omega**2 * x + friction * sp.sign(v), friction),
    "A power-law damper": oscillator(
        "power_law", omega**2 * x + coefficient * sp.sign(v) * abs(v) ** n, coefficient, n
    ),
    # The usual exponent has a model of its own, since a power is slow to step.
    "Wen 1980, exponent 1": hysteretic("bouc_wen", bouc_wen(z / x_y, abs(z) / x_y), beta, gamma),
    "Wen 1980, any exponent": hysteretic(
        "bouc_wen_power", bouc_wen(sp.sign(z) * POWER, POWER), beta, gamma, n
    ),
    "Kinematic hardening": hysteretic("bilinear", v, limited=True),
}


@cache
def derived() -> dict[str, Mechanics]:
    """The mechanics of each model, by its source."""
    return {source: Mechanics(model) for source, model in MODELS.items()}


def modules() -> list[Module]:
    """One module for each model."""
    return [each.module(f"spring_{each.model.name}", "springs.py") for each in derived().values()]


def closed_forms() -> list[ClosedForm]:
    """The equivalent matrix of each model that has one."""
    return [
        each.closed_form(
            f"Equivalent matrix: {each.model.name}", source, RANGES, f"spring_{each.model.name}"
        )
        for source, each in derived().items()
        if not each.model.limits
    ]


if __name__ == "__main__":
    show(closed_forms())
