"""Low-cycle fatigue laws. The built-in ones come from Yamada's column tests, by Jeong 1985."""

from dataclasses import dataclass

from upcross.arguments import instance, number, settle

__all__ = ["CONCRETE", "CONCRETE_FITTED", "STEEL", "STEEL_FITTED"]


@dataclass(frozen=True)
class FatigueLaw:
    """N (amplitude / yield_displacement)**exponent = constant, with N the cycles to failure.

    The exponent may be from 0.1 to 100.
    """

    exponent: float
    constant: float

    def __post_init__(self) -> None:
        settle(
            self,
            exponent=number("exponent", self.exponent, at_least=0.1, at_most=100),
            constant=number("constant", self.constant, above=0),
        )


def checked_law(law: object) -> FatigueLaw:
    """`law`, which must be a fatigue law."""
    return instance("law", law, FatigueLaw, "ux.laws.STEEL or ux.FatigueLaw(exponent, constant)")


STEEL = FatigueLaw(2, 167.1)
"""Wide-flange steel columns, with the exponent rounded (eq. 5.3)."""
STEEL_FITTED = FatigueLaw(1.85, 167.1)
"""The same as fitted to the tests (eq. 4.3)."""
CONCRETE = FatigueLaw(6, 416.3)
"""Reinforced concrete columns, with the exponent rounded (eq. 5.4)."""
CONCRETE_FITTED = FatigueLaw(5.88, 416.3)
"""The same as fitted to the tests (eq. 4.5)."""
