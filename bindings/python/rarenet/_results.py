"""Results, as plain data that holds nothing of the library's."""

from __future__ import annotations

import ctypes
import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _display, _plots
from ._errors import ArgumentError, DoubtfulResultWarning, warn
from ._library import Handle, get_text, read_tree

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


def _array(values: Iterable[object], kind: type = float) -> NDArray[Any]:
    # Importing NumPy takes longer than many an estimate.
    import numpy

    return numpy.array(list(values), dtype=kind)


@dataclasses.dataclass(frozen=True, eq=False)
class Curve:
    """A measure over time. The intervals hold point by point, and `doubtful` marks the points that have warnings."""

    time: NDArray[np.float64]
    estimate: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    std_error: NDArray[np.float64]
    doubtful: NDArray[np.bool_]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, Any]):
    """An estimate with its interval. A sound one has no `warnings`. As a mapping it has every key of its JSON."""

    measure: str
    params: dict[str, float]
    method: str
    estimate: float
    lower: float
    upper: float
    std_error: float
    confidence: float
    interval: str
    runs: int
    firings: int
    seconds: float
    seed: int
    stopped: str
    warnings: list[str]
    details: dict[str, Any]
    _tree: dict[str, Any]
    _json: str

    @classmethod
    def _of(cls, tree: dict[str, Any], text: str) -> Result:
        keys = [field.name for field in dataclasses.fields(cls) if not field.name.startswith("_")]
        return cls(**{key: tree[key] for key in keys}, _tree=tree, _json=text)

    @classmethod
    def _read(cls, handle: Handle) -> Result:
        return cls._of(read_tree(handle), get_text("result_text", handle, ""))

    def _failed(self, message: str) -> Result:
        """The same question, with no answer."""
        tree = {key: value for key, value in json.loads(self._json).items() if not key.startswith("log10_")}
        tree.update(dict.fromkeys(["estimate", "lower", "upper", "std_error"]), stopped="failed", warnings=[message])
        unknown = {"estimate": math.nan, "lower": -math.inf, "upper": math.inf, "std_error": math.nan}
        return self._of(tree | unknown | {"params": self.params}, json.dumps(tree))

    def _warned(self, where: str = "") -> Result:
        """Raises the warnings, so that a doubtful number is never taken for a sound one."""
        for sentence in self.warnings:
            warn(f"{where}{self.measure}: {sentence}", DoubtfulResultWarning)
        return self

    def __getitem__(self, key: str) -> Any:
        return self._tree[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tree)

    def __len__(self) -> int:
        return len(self._tree)

    def __repr__(self) -> str:
        return _display.text(self)

    def _repr_html_(self) -> str:
        return _display.table([self], list(self.params)) + _display.lists(self)

    def _log10(self, key: str) -> float:
        value = self[key]
        plain = math.log10(value) if value > 0 else -math.inf if value == 0 else math.nan
        return float(self.get(f"log10_{key}", plain))

    @property
    def log10_estimate(self) -> float:
        """The estimate's logarithm, which keeps its digits below 1e-300 too."""
        return self._log10("estimate")

    @property
    def log10_lower(self) -> float:
        """The same of the interval's lower end."""
        return self._log10("lower")

    @property
    def log10_upper(self) -> float:
        """The same of its upper end."""
        return self._log10("upper")

    @property
    def curve(self) -> Curve:
        """The measure over time, which the option `points` asks for."""
        if "curve" not in self._tree:
            raise AttributeError("this result has no curve; estimate a timed measure with the option `points`")
        points = self._tree["curve"]
        keys = ("time", "estimate", "lower", "upper", "std_error")
        columns = {key: _array(point[key] for point in points) for key in keys}
        return Curve(**columns, doubtful=_array((bool(point["warnings"]) for point in points), bool))

    def plot(self, ax: Axes | None = None, *, log: bool | None = None, **style: Any) -> Axes:
        """Draws the curve with its band. `style`, such as `label` and `color`, goes to Matplotlib's line."""
        curve = self.curve
        ax = _plots.axes(ax, "time", self.measure, log, curve.estimate)
        _plots.draw(ax, curve.time, curve.estimate, curve.lower, curve.upper, curve.doubtful, style)
        return ax

    def to_json(self) -> str:
        """The result as the command line writes it. That of a shard can be merged."""
        return self._json


class Results(Sequence[Result]):
    """The results of several measures or of a sweep, in order. The last parameter of a sweep varies fastest."""

    def __init__(self, results: Iterable[Result], grid: Mapping[str, Sequence[float]] | None = None) -> None:
        self._results = list(results)
        self._grid = dict(grid or {})

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Results: ...
    def __getitem__(self, index: int | slice) -> Result | Results:
        return Results(self._results[index]) if isinstance(index, slice) else self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return "\n".join(_display.text(result, self._varied()) for result in self)

    def _repr_html_(self) -> str:
        return _display.table(self, self._varied())

    def _varied(self) -> list[str]:
        differs = (
            name for result in self for name, value in result.params.items() if self[0].params.get(name) != value
        )
        return list(self._grid or dict.fromkeys(differs))

    def _column(self, key: str, kind: type = float) -> NDArray[Any]:
        shape = [len(values) for values in self._grid.values()] or [len(self)]
        return _array((bool(result[key]) if kind is bool else result[key] for result in self), kind).reshape(shape)

    @property
    def estimate(self) -> NDArray[np.float64]:
        """The estimates, with a dimension for each parameter of a sweep."""
        return self._column("estimate")

    @property
    def lower(self) -> NDArray[np.float64]:
        """The intervals' lower ends, in the shape of `estimate`."""
        return self._column("lower")

    @property
    def upper(self) -> NDArray[np.float64]:
        """The intervals' upper ends, in the shape of `estimate`."""
        return self._column("upper")

    @property
    def doubtful(self) -> NDArray[np.bool_]:
        """Which results have warnings, in the shape of `estimate`."""
        return self._column("warnings", bool)

    def rows(self) -> list[dict[str, Any]]:
        """A flat record of each result, for `pandas.DataFrame` or `csv.DictWriter`."""
        keys = "estimate lower upper std_error confidence interval method runs firings seconds seed stopped".split()

        def row(result: Result) -> dict[str, Any]:
            own = {key: result[key] for key in keys} | {"warnings": " ".join(result.warnings)}
            taken = {"measure", *own}
            params = {f"params.{name}" if name in taken else name: value for name, value in result.params.items()}
            return {"measure": result.measure} | params | own

        return [row(result) for result in self]

    def plot(self, ax: Axes | None = None, *, log: bool | None = None, **style: Any) -> Axes:
        """Draws a sweep over its first parameter, with a line for each combination of the others."""
        if not self._grid:
            raise ArgumentError("only a whole sweep can be plotted")
        (name, values), *others = self._grid.items()
        ax = _plots.axes(ax, name, self[0].measure, log, self.estimate)
        lines = [column.reshape(len(values), -1).T for column in (self.estimate, self.lower, self.upper, self.doubtful)]
        for first, (estimate, lower, upper, doubtful) in zip(self, zip(*lines, strict=True), strict=False):
            label = _display.point({other: first.params[other] for other, _ in others})
            own = {"marker": "."} | ({"label": _plots.literal(label)} if others else {})
            _plots.draw(ax, _array(values), estimate, lower, upper, doubtful, own | style)
        if others:
            ax.legend()
        return ax


def merge_shards(shards: Iterable[Result | str]) -> Result:
    """Joins the shards of one estimate, each made with its own `shard="i/n"`, and given as a result or as its JSON."""

    def loaded(number: int, shard: Result | str) -> Handle:
        if isinstance(shard, Result) and "shards" not in shard:
            raise ArgumentError(f"result {number} is no shard; run each with the option `shard`")
        return Handle("result_load", shard.to_json() if isinstance(shard, Result) else shard)

    handles = [loaded(number, shard) for number, shard in enumerate(shards, 1)]
    keys = (ctypes.c_uint64 * len(handles))(*(handle.key for handle in handles))
    return Result._read(Handle("result_merge", keys, len(keys)))._warned()
