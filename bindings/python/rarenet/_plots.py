"""Estimates with their bands, drawn by Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    Numbers = NDArray[np.float64]


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a user's name as a formula."""
    return text.replace("$", r"\$")


def axes(given: Axes | None, across: str, up: str, log: bool | None, values: Numbers) -> Axes:
    """Unless `log` says otherwise, values that are not negative get a logarithmic axis if they span two decades."""
    positive = values[values > 0]
    if log is None:
        log = bool(positive.size and not (values < 0).any() and positive.max() > 100 * positive.min())
    if given is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need Matplotlib; run `pip install matplotlib`") from error
        given = pyplot.gca()
    given.set(xlabel=literal(across), ylabel=literal(up), yscale="log" if log else "linear")
    return given


def draw(
    ax: Axes, x: Numbers, y: Numbers, lower: Numbers, upper: Numbers, doubtful: NDArray[np.bool_], style: dict[str, Any]
) -> None:
    """Only the line enters a legend. A point without hits is a triangle at its bound, and a doubtful one a cross."""
    import numpy as np

    is_bound = ~np.isfinite(y) | ((y == 0) & (upper > 0) & (doubtful | (lower >= 0)))
    shown = np.where(is_bound | ((y <= 0) & (ax.get_yscale() == "log")), np.nan, y)
    (line,) = ax.plot(x, shown, **style)
    colour = line.get_color()
    ax.fill_between(x, lower, upper, where=list(np.isfinite(shown)), color=colour, alpha=0.25, linewidth=0)
    for marker, heights, chosen in (("v", upper, is_bound & np.isfinite(upper)), ("x", shown, doubtful & ~is_bound)):
        if chosen.any():
            ax.plot(x[chosen], heights[chosen], marker, color=colour, fillstyle="none")
