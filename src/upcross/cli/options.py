"""The flags that several commands share, and the objects that they stand for."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import upcross as ux
from upcross.arguments import choice, number
from upcross.errors import InputError
from upcross.excitation.targets import Target
from upcross.systems.laws import FatigueLaw

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from upcross.excitation.envelopes import Envelope

TargetName = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="rg160, eurocode8, asce7, or a spectrum file.")
]
Pga = Annotated[
    float | None, typer.Option(help="Peak ground acceleration in g (rg160, eurocode8).")
]
Damping = Annotated[
    float | None, typer.Option(help="Fraction of critical. Default: a file's own, or 0.05.")
]
Component = Annotated[str | None, typer.Option(help="horizontal or vertical (rg160, eurocode8).")]
Ground = Annotated[str | None, typer.Option(help="Ground type, A to E (eurocode8).")]
SpectrumType = Annotated[int | None, typer.Option(help="1 or 2 (eurocode8).")]
Sds = Annotated[float | None, typer.Option(help="Design acceleration at short periods, g (asce7).")]
Sd1 = Annotated[float | None, typer.Option(help="Design acceleration at 1 s, g (asce7).")]
LongPeriod = Annotated[float | None, typer.Option(help="Long transition period, s (asce7).")]
Units = Annotated[str | None, typer.Option(help="g, m/s2, cm/s2, gal or in/s2 (file).")]
Column = Annotated[str | None, typer.Option(help="Which spectrum, by name or from 0 (file).")]
Abscissa = Annotated[str | None, typer.Option(help="period or frequency (file).")]

EnvelopeName = Annotated[str, typer.Option(help="jennings or rectangular.")]
Confidence = Annotated[float, typer.Option(help="The chance that the target is not exceeded.")]
Method = Annotated[str, typer.Option(help="auto, or a first-passage method such as mason_iwan.")]
FreeVibration = Annotated[
    bool, typer.Option("--free-vibration", help="Go on until the response has died out.")
]
Threads = Annotated[
    int | None,
    typer.Option(help="How many to work on; no result depends on it. Default: one a processor."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on this Dask cluster, in place of local threads."),
]

# What each kind of target needs, and what else it takes.
_TARGET_FLAGS = {
    "rg160": (["pga"], ["damping", "component"]),
    "eurocode8": (["pga", "ground"], ["damping", "component", "spectrum_type"]),
    "asce7": (["sds", "sd1", "long_period"], []),
    "a file": ([], ["units", "damping", "column", "abscissa"]),
}
_IN_G = ("pga", "sds", "sd1")


def target_from(parameters: dict[str, Any]) -> Target:
    """The target that a command's parameters describe. A flag that would be ignored is an error."""
    name = str(parameters["target"])
    kind = name.lower() if name.lower() in _TARGET_FLAGS else "a file"
    if kind == "a file" and not Path(name).exists():
        raise InputError(f"--target {name} is neither a file nor one of rg160, eurocode8, asce7")
    every = {flag for needed, optional in _TARGET_FLAGS.values() for flag in needed + optional}
    given = {flag: parameters[flag] for flag in sorted(every) if parameters[flag] is not None}
    if kind == "asce7" and given.get("damping") == 0.05:
        del given["damping"]
    needed, optional = _TARGET_FLAGS[kind]
    if missing := [flag for flag in needed if flag not in given]:
        raise InputError(f"{kind} needs {_flags(missing)}")
    if unused := [flag for flag in given if flag not in needed + optional]:
        raise InputError(f"{_flags(unused)} cannot be used with {kind} as the target")
    for flag, value in given.items():
        if flag in _IN_G and isinstance(value, float):
            given[flag] = ux.G * number(
                f"--{flag}", value, above=0, at_most=20, remedy="give it in g"
            )
    make = partial(ux.read_target, name) if kind == "a file" else getattr(ux.targets, kind)
    target: Target = make(**given)
    return target


def envelope_from(name: str, duration: float) -> "Envelope":
    """The envelope of that name."""
    shapes = {"jennings": ux.envelopes.Jennings, "rectangular": ux.envelopes.Rectangular}
    return shapes[choice("--envelope", name.lower(), shapes)](duration)


def law_from(text: str) -> FatigueLaw:
    """A built-in law by name, or one written EXPONENT:CONSTANT."""
    name = text.upper().replace("-", "_")
    if name in ux.laws.__all__:
        law: FatigueLaw = getattr(ux.laws, name)
        return law
    try:
        exponent, constant = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            "--law must be steel, concrete, steel-fitted, concrete-fitted or EXPONENT:CONSTANT, "
            f"not {text!r}"
        ) from None
    return ux.FatigueLaw(exponent, constant)


@contextmanager
def executor_from(threads: int | None, scheduler: str | None) -> Iterator["Executor"]:
    """The local threads or the cluster that --threads and --scheduler describe."""
    from upcross.workers import cluster, pool

    if threads is not None and scheduler is not None:
        raise InputError("give either --threads or --scheduler, whose workers have their own")
    with cluster(scheduler) as remote, pool(remote, threads) as executor:
        yield executor


def _flags(names: list[str]) -> str:
    return " and ".join(f"--{name.replace('_', '-')}" for name in names)
