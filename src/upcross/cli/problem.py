"""The flags that describe a system under an excitation."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import upcross as ux
from upcross.arguments import choice, number
from upcross.errors import InputError

if TYPE_CHECKING:
    from upcross.excitation.process import Excitation
    from upcross.systems.dynamics import System

Period = Annotated[float | None, typer.Option(help="Natural period of an oscillator, s.")]
Damping = Annotated[float | None, typer.Option(help="Its fraction of critical. Default: 0.05.")]
Spring = Annotated[
    str | None,
    typer.Option(
        metavar="KIND:VALUE[:VALUE...]",
        help="arctan:YIELD, duffing:CUBIC, bilinear:YIELD[:HARDENING], bouc-wen:YIELD[:HARDENING"
        "[:BETA:GAMMA[:EXPONENT]]], coulomb:FRICTION or power-law:COEFFICIENT:EXPONENT. Lengths "
        "are in m, friction in g.",
    ),
]
ModelFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own model, in place of an oscillator.")
]
Parameters = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="One of its parameters; repeat.")
]
Psd = Annotated[
    str,
    typer.Option(
        metavar="KIND:VALUE[:VALUE...]",
        help="white:S0, low-pass:HZ:DAMPING:S0, band-pass:HZ:DAMPING:RMS, kanai-tajimi:HZ:DAMPING:"
        "S0 or clough-penzien:HZ:DAMPING:S0:LOW_HZ:LOW_DAMPING. S0 is two-sided per rad/s in "
        "m²/s³, and the rms is in g.",
    ),
]
Envelope = Annotated[
    str,
    typer.Option(
        help="jennings, rectangular, or kameda[:SCALED_PEAK_TIME], for which --duration is the "
        "equivalent duration."
    ),
]
Duration = Annotated[float, typer.Option(help="Duration of the motion, s.")]
Samples = Annotated[int, typer.Option(help="How many motions to simulate.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same samples.")]

_SPRINGS = ["Arctan", "Duffing", "Bilinear", "BoucWen", "Coulomb", "PowerLaw"]
_PSDS = ["White", "LowPass", "BandPass", "KanaiTajimi", "CloughPenzien"]
_IN_G = ("friction", "rms")


def system_from(flags: dict[str, Any]) -> "System":
    """The oscillator or the built model that a command's flags describe."""
    period, damping, spring, model = (flags[n] for n in ("period", "damping", "spring", "model"))
    if model is None and period is not None and not flags["parameter"]:
        made = None if spring is None else _described("--spring", spring, ux.springs, _SPRINGS)
        return ux.Oscillator(period, 0.05 if damping is None else damping, made)
    if model is None or (period, damping, spring) != (None, None, None):
        raise InputError(
            "give either --period, with any --damping and --spring, or --model with its --parameter"
        )
    from upcross.cli.models import models_in

    first, *others = models_in(Path(model))
    if others:
        raise InputError(f"{model} defines {1 + len(others)} models; keep one")
    pairs = [text.rpartition("=")[::2] for text in flags["parameter"] or []]
    if len(dict(pairs)) < len(pairs):
        raise InputError("a --parameter is given twice")
    values = {name: _number(f"--parameter {name}", text) for name, text in pairs}
    return ux.build(first)(**values)


def excitation_from(flags: dict[str, Any]) -> "Excitation":
    """The excitation that a command's flags describe."""
    from upcross.cli.options import envelope_from

    psd = _described("--psd", flags["psd"], ux.psd, _PSDS)
    kind, colon, scaled = flags["envelope"].lower().partition(":")
    if kind != "kameda":
        choice("--envelope", kind, ["jennings", "rectangular", "kameda"])
        return ux.Excitation(psd, envelope_from(flags["envelope"], flags["duration"]))
    if not hasattr(psd, "frequency"):
        raise InputError("--envelope kameda needs a --psd with a frequency, such as band-pass")
    peak = _number("--envelope", scaled) if colon else None
    envelope = ux.kameda.envelope(flags["duration"], psd.frequency, scaled_peak_time=peak)
    return ux.Excitation(psd, envelope)


def _described(flag: str, text: str, module: object, classes: list[str]) -> Any:
    """An object from KIND:VALUE:..., where the kind is its class's name with hyphens."""
    kinds = {"".join(f"-{c.lower()}" if c.isupper() else c for c in n)[1:]: n for n in classes}
    kind, *words = text.lower().replace("_", "-").split(":")
    make = getattr(module, kinds[choice(f"the kind of {flag}", kind, kinds)])
    names = [field.name for field in fields(make)]
    values = [
        _number(flag, word) * (ux.G if name in _IN_G else 1)
        for word, name in zip(words, names, strict=False)
    ]
    try:
        if len(words) <= len(names):
            return make(*values)
    except TypeError:
        pass
    raise InputError(f"{flag} {kind} takes the values {':'.join(names)}, not {text!r}")


def _number(flag: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r} where a number should be") from None
    return number(flag, value)
