"""How flags are declared: singly with their bounds, or in groups that commands share."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

import typer

from upcross.arguments import numbers, whole_number
from upcross.errors import InputError


def flag(metavar: str, meaning: str, *names: str) -> Any:
    """A flag that takes text or a path."""
    return typer.Option(*names, metavar=metavar, help=meaning)


def switch(name: str, meaning: str) -> Any:
    """A flag that takes no value."""
    return typer.Option(name, help=meaning)


def quantity(unit: str, meaning: str, remedy: str = "", **bounds: float) -> Any:
    """A flag that takes finite numbers within the bounds that `numbers` knows.

    They are checked as they are typed: in the flag's own unit, and before any kernel loads. The
    solvers may have narrower bounds.
    """

    def checked(parameter: typer.CallbackParam, value: Any) -> Any:
        if value is not None:
            numbers(parameter.opts[0], value, remedy=remedy, **bounds)
        return value

    return typer.Option(metavar=unit, help=meaning, callback=checked)


def whole(metavar: str, meaning: str, *, at_least: int, at_most: int) -> Any:
    """A flag that takes a whole number, which is checked as it is typed."""

    def checked(parameter: typer.CallbackParam, value: int | None) -> int | None:
        if value is not None:
            whole_number(parameter.opts[0], value, at_least=at_least, at_most=at_most)
        return value

    return typer.Option(metavar=metavar, help=meaning, callback=checked)


def fraction(meaning: str, example: str = "0.05 for 5%", **bounds: float) -> Any:
    """A quantity below 1, which people are apt to type as a percentage."""
    remedy = f"give a fraction: {example}"

    def parsed(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is not a number; {remedy}") from None

    option = quantity("FRACTION", meaning, remedy, **bounds, below=1)
    option.parser = parsed
    return option


def refuse(when: str, **given: object) -> None:
    """Raise if any of these flags has a value, since it would be ignored."""
    if names := [name for name, value in given.items() if value is not None]:
        raise InputError(f"{spelt(names)} cannot be used {when}")


def spelt(names: list[str]) -> str:
    """Names of parameters as the flags that they become."""
    return " and ".join(f"--{name.replace('_', '-')}" for name in names)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer needs it: a parameter that is a dataclass gives a flag a field."""
    groups: dict[str, Any] = {}
    flags: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flags += inspect.signature(groups[name]).parameters.values()
        else:
            flags.append(parameter)
    flags.sort(key=lambda each: each.default is not each.empty)

    @wraps(command)
    def run(**values: object) -> None:
        gathered = {
            name: group(**{field.name: values.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    vars(run)["__signature__"] = inspect.Signature([f.replace(kind=f.KEYWORD_ONLY) for f in flags])
    run.__annotations__ = {each.name: each.annotation for each in flags}
    return run
