"""Python's values as text of the model language."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import SupportsFloat, TypeAlias

from ._errors import ArgumentError

Value: TypeAlias = str | SupportsFloat
"""A number, or an expression as text."""

Numbers: TypeAlias = SupportsFloat | Iterable[SupportsFloat]
"""A number, or a list of them."""

Arcs: TypeAlias = str | Iterable[str] | Mapping[str, Value]
"""A place, several places, or places with their weights."""


def real(value: object) -> float:
    if callable(value):
        raise TypeError("the library cannot call a Python function; write it as text, such as 'queue > 3'")
    if isinstance(value, complex) or not isinstance(value, SupportsFloat):
        raise TypeError(f"expected a real number, but got {type(value).__name__}")
    return float(value)


def items(value: object) -> list[float] | None:
    """The numbers of a list, or None for a single value. An array without dimensions is a single number."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return None
    return [real(item) for item in value]


def spread(params: Mapping[str, Numbers]) -> dict[str, float]:
    """Parameters as the library takes them on loading: a list as its size and its items."""
    values: dict[str, float] = {}
    for name, value in params.items():
        if (listed := items(value)) is None:
            values[name] = real(value)
        else:
            values[f"size({name})"] = len(listed)
            values.update((f"{name}[{index}]", item) for index, item in enumerate(listed, 1))
    return values


def numeral(value: object) -> str:
    """Text that reads back as the same number. An integer keeps all its bits."""
    number = real(value)
    if math.isnan(number):
        raise ArgumentError("expected a number, but got NaN")
    return str(int(value)) if isinstance(value, numbers.Integral) else repr(number)


def quoted(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"expected a name, but got {type(name).__name__}")
    return "`" + name.replace("`", "``") + "`"


def expression(value: Value) -> str:
    # The line break ends any comment in the text.
    return f"({value}\n)" if isinstance(value, str) else numeral(value)


def names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def weighted(given: Arcs) -> list[tuple[str, Value]]:
    return list(given.items()) if isinstance(given, Mapping) else [(place, 1) for place in names(given)]


def filled(template: str, pairs: Iterable[tuple[str, Value]]) -> list[str]:
    return [template.format(quoted(name), expression(value)) for name, value in pairs]


def clause(keyword: str, parts: list[str], separator: str = ", ") -> str:
    return f" {keyword} {separator.join(parts)}" if parts else ""


def settings(**given: Value | None) -> str:
    return "".join(f" {keyword} {expression(value)}" for keyword, value in given.items() if value is not None)


def arcs(given: Arcs, is_place: Callable[[str], bool]) -> str:
    def arc(place: str, weight: Value) -> str:
        if not isinstance(place, str):
            raise TypeError(f"expected a place, but got {place!r}; give weights in a dict, as in {{'queue': 2}}")
        target = quoted(place) if is_place(place) else place
        return f"{target}\n" if weight == 1 else f"({expression(weight)}) * {target}\n"

    return ", ".join(arc(place, weight) for place, weight in weighted(given))


def option(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return ",".join(quoted(item) if isinstance(item, str) else numeral(item) for item in value)
    return numeral(value)
