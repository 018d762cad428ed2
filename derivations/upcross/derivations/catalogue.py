"""Every topic, in the order of the formula page."""

from types import ModuleType

from upcross.derivations import crossings, damage, decay, envelopes, oscillator
from upcross.symbolic.page import formula_page

TOPICS: dict[str, ModuleType] = {
    "The linear oscillator": oscillator,
    "Envelopes": envelopes,
    "Crossings": crossings,
    "First passage": decay,
    "Damage": damage,
}


def kernel_modules(topic: ModuleType) -> list[str]:
    """The generated modules in which the closed forms of `topic` find their kernels."""
    own = topic.__name__.rpartition(".")[2]
    return [own, "oscillator"] if topic is envelopes else [own]


def page() -> str:
    """The formula reference."""
    preface = (
        "`upcross verify --out docs` writes this page from the derivations. A form is *proved* if "
        "its symbolic residuals are zero, and *checked* if it matches high-precision quadrature "
        "of its definition. [Conventions](conventions.md) defines the symbols."
    )
    forms = {title: topic.closed_forms() for title, topic in TOPICS.items()}
    return formula_page("Formulas", preface, forms)
