"""Results as text and as HTML. Neither shows a number without its warnings."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result

_OWN_PLACES = ("warnings", "curve")


def point(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.12g}" for name, value in params.items())


def _number(result: Result, key: str) -> str:
    logarithm = result.get(f"log10_{key}", math.nan)
    if math.isfinite(logarithm):
        return f"{10 ** (logarithm % 1):.6g}e{math.floor(logarithm)}"
    # Six digits would show an availability of 1 - 1e-9 as 1.
    gap = abs(1 - result[key])
    nines = -math.ceil(math.log10(gap)) if 0 < gap < 1 else 0
    return f"{result[key]:.{min(6 + nines, 16)}g}"


def _interval(result: Result) -> str:
    promise = "certain" if result.interval == "bounds" else f"{100 * result.confidence:.10g}%"
    return f"[{_number(result, 'lower')}, {_number(result, 'upper')}] ({promise})"


def text(result: Result, varied: Sequence[str] = ()) -> str:
    where = point({name: result.params[name] for name in varied if name in result.params})
    line = f"{result.measure} = {_number(result, 'estimate')} in {_interval(result)}"
    line += f" by {result.method}, stopped: {result.stopped}"
    return "\n  warning: ".join([f"{where}: {line}" if where else line, *result.warnings])


def _row(tag: str, cells: Iterable[object]) -> str:
    shown = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in shown) + "</tr>"


def _table(rows: Iterable[str]) -> str:
    # Notebooks would otherwise read what stands between two dollar signs as a formula.
    return '<table class="tex2jax_ignore mathjax_ignore">' + "".join(rows) + "</table>"


def table(results: Iterable[Result], params: Sequence[str]) -> str:
    heads = ["measure", *params, "estimate", "interval", "method", "stopped", "seconds"]
    rows = [_row("th", heads)]
    for result in results:
        values = [result.params.get(name, "") for name in params]
        answer = [_number(result, "estimate"), _interval(result), result.method, result.stopped]
        rows.append(_row("td", [result.measure, *values, *answer, f"{result.seconds:.2f}"]))
        cell = f'<td colspan="{len(heads)}" style="text-align: left; color: #c0392b">'
        rows += [f"<tr>{cell}<b>Warning:</b> {html.escape(sentence)}</td></tr>" for sentence in result.warnings]
    return _table(rows)


def lists(result: Result) -> str:
    """A table for each list of records that an option has added, such as the sensitivities."""
    tables = []
    for key, items in result.items():
        if key not in _OWN_PLACES and isinstance(items, list) and items and isinstance(items[0], dict):
            rows = [_row("td", (item.get(head, "") for head in items[0])) for item in items]
            tables.append(_table([f"<caption>{html.escape(key)}</caption>", _row("th", items[0]), *rows]))
    return "".join(tables)
