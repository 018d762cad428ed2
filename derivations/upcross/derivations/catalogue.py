"""Every topic, in the order of the formula page."""

from types import ModuleType

from upcross.derivations import (
    crossings,
    damage,
    decay,
    envelopes,
    filters,
    integrator,
    oscillator,
    sampling,
    springs,
)
from upcross.symbolic.kernels import Module
from upcross.symbolic.page import formula_page

TOPICS: dict[str, ModuleType] = {
    "The linear oscillator": oscillator,
    "Envelopes": envelopes,
    "Crossings": crossings,
    "First passage": decay,
    "Damage": damage,
    "Nonlinear oscillators": springs,
    "Rational spectra": filters,
    "Covariance under coloured noise": integrator,
    "Simulation": sampling,
}


def modules(topic: ModuleType) -> list[Module]:
    """What `topic` emits. Most topics have one module, and some have several."""
    return topic.modules() if hasattr(topic, "modules") else [topic.module()]


def page() -> str:
    """The formula reference."""
    preface = (
        "`upcross verify --out docs` writes this page from the derivations. A form is *proved* if "
        "its symbolic residuals are zero, and *checked* if it matches high-precision quadrature "
        "of its definition. [Conventions](conventions.md) defines the symbols."
    )
    forms = {title: topic.closed_forms() for title, topic in TOPICS.items()}
    return formula_page("Formulas", preface, forms)
