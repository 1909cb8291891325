"""Nets: building, reading and estimating."""

from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, SupportsFloat, overload

from . import _display, _job, _library
from ._errors import ArgumentError, DoubtfulImportWarning, Error, ModelError, warn
from ._job import Job, Progress
from ._library import Handle, call, get, get_text
from ._results import Result, Results
from ._statements import (
    Arcs,
    Numbers,
    Value,
    arcs,
    clause,
    expression,
    filled,
    items,
    names,
    numeral,
    quoted,
    real,
    settings,
    spread,
    weighted,
)


@dataclasses.dataclass
class _Batch:
    statements: list[str] = dataclasses.field(default_factory=list)
    places: set[str] = dataclasses.field(default_factory=set)


class Net:
    """A stochastic Petri net.

    Delays, guards, rewards and measures are text in the model language. A call that fails leaves the net as it was.

        net = rarenet.Net()
        net.add_place("queue")
        net.add_transition("arrive", "exp(1)", outputs=["queue"])
        net.add_transition("serve", "exp(2)", inputs=["queue"])
        net.estimate("steady(queue >= 20)", rel_error=0.02)
    """

    _batch: _Batch | None = None

    def __init__(self) -> None:
        self._handle = Handle("net_new")

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], params: Mapping[str, Numbers] | None = None, *, net: str | None = None
    ) -> Net:
        """Reads a .spn file, or another tool's. `params` overrides parameters, and `net` chooses among several nets."""
        return cls._read("net_load_with", (os.fsencode(path),), params, net)

    @classmethod
    def parse(cls, text: str | bytes, params: Mapping[str, Numbers] | None = None, *, net: str | None = None) -> Net:
        """As `load`, for what a file would hold."""
        data = text if isinstance(text, bytes) else _library.encoded(text)
        return cls._read("net_parse_with", (ctypes.create_string_buffer(data), len(data)), params, net)

    @classmethod
    def _read(
        cls, function: str, source: tuple[object, ...], params: Mapping[str, Numbers] | None, which: str | None
    ) -> Net:
        given = spread(params or {})
        keys = (ctypes.c_char_p * len(given))(*map(_library.encoded, given))
        values = (ctypes.c_double * len(given))(*given.values())
        made = cls._owning(Handle(function, *source, which, keys, values, len(given)))
        for sentence in get_text("net_warnings", made._handle).split("\n")[:-1]:
            warn(sentence, DoubtfulImportWarning)
        return made

    @classmethod
    def _owning(cls, handle: Handle) -> Net:
        net = cls.__new__(cls)
        net._handle = handle
        return net

    def copy(self) -> Net:
        """An independent copy."""
        return self._owning(Handle("net_clone", self._whole()))

    def __copy__(self) -> Net:
        return self.copy()

    def __deepcopy__(self, _: object) -> Net:
        return self.copy()

    def __reduce__(self) -> tuple[object, ...]:
        return type(self).parse, (self.to_spn(),)

    def __repr__(self) -> str:
        places, transitions = (get("net_count", self._handle, part) for part in (_library.PLACE, _library.TRANSITION))
        return f"<rarenet.Net: places {places}, transitions {transitions}>"

    def add_param(self, name: str, value: str | Numbers) -> None:
        """Adds a parameter: a number, a list of numbers, or an expression over other parameters."""
        if isinstance(value, str):
            text = expression(value)
        else:
            listed = items(value)
            text = numeral(value) if listed is None else f"[{', '.join(map(numeral, listed))}]"
        self._declare(f"param {quoted(name)} = {text}")

    def set_param(self, name: str, value: str | Numbers) -> None:
        """Changes a parameter, a list, or an item such as "life[2]". All that is defined in terms of it follows."""
        if isinstance(value, str):
            call("net_set_param_expr", self._whole(), name, Handle("expr_parse", self._handle, value))
        elif (listed := items(value)) is not None:
            call("net_set_param_list", self._whole(), name, (ctypes.c_double * len(listed))(*listed), len(listed))
        else:
            call("net_set_param", self._whole(), name, real(value))

    def add_place(
        self,
        name: str,
        tokens: Value = 0,
        *,
        capacity: Value | None = None,
        type: str | None = None,
        order: Literal["fifo", "lifo", "random"] | None = None,
    ) -> None:
        """Adds a place. With a `type` it is coloured, and `tokens` is text such as "3 * {size: 1}"."""
        if type is None:
            start = f" = {expression(tokens)}"
        else:
            start = f" : {quoted(type)}" + (f" = {tokens}\n" if tokens else "")
        if order not in (None, "fifo", "lifo", "random"):
            raise ArgumentError(f"the order must be fifo, lifo or random, but it is {order!r}")
        self._declare(
            f"place {quoted(name)}{start}{settings(capacity=capacity)}" + (f" order {order}" if order else "")
        )
        if self._batch:
            self._batch.places.add(name)

    def add_transition(
        self,
        name: str,
        delay: Value,
        *,
        inputs: Arcs = (),
        outputs: Arcs = (),
        inhibitors: Arcs = (),
        guard: str | None = None,
        servers: Value | None = None,
        priority: Value | None = None,
        weight: Value | None = None,
        rarity: Value | None = None,
        set: Mapping[str, Value] | None = None,
        reset: str | Iterable[str] = (),
        resume: bool = False,
    ) -> None:
        """Adds a transition, whose delay is text such as "exp(2)", "det(1)" or "imm", or else an exponential rate.

        `inputs` and `outputs` are places, or a dict of places and weights. Text that is no place's name is an arc of
        the model language, such as "jobs(x)". An inhibitor's weight is the number of tokens that disables.
        `set` assigns to places after the arcs, `reset` restarts other transitions' timers, and with `resume` a
        disabled timer keeps what is left.
        """
        conditions = filled("{} < {}", weighted(inhibitors)) + ([] if guard is None else [expression(guard)])
        self._declare(
            f"transition {quoted(name)} : {arcs(inputs, self._has_place)} -> {arcs(outputs, self._has_place)}"
            + (f" @ {delay}\n" if isinstance(delay, str) else f" @ exp({numeral(delay)})")
            + clause("when", conditions, " && ")
            + clause("reset", [quoted(other) for other in names(reset)])
            + clause("set", filled("{} = {}", (set or {}).items()))
            + settings(servers=servers, priority=priority, weight=weight, rarity=rarity)
            + (" resume" if resume else "")
        )

    def add_guard(self, transition: str, condition: str) -> None:
        """Adds a further condition for a transition to be enabled."""
        index = get("net_find", self._whole(), _library.TRANSITION, transition)
        call("net_add_guard", self._handle, index, Handle("guard_parse", self._handle, condition))

    def add_formula(self, name: str, value: Value) -> None:
        """Names an expression, so that other text can use it."""
        self._declare(f"formula {quoted(name)} = {expression(value)}")

    def add_reward(self, name: str, rate: Value = 0, *, impulses: Mapping[str, Value] | None = None) -> None:
        """Adds a reward that earns `rate` per unit of time, and its `impulses` at the firings of transitions."""
        parts = [f"rate {expression(rate)}", *filled("impulse {}: {}", (impulses or {}).items())]
        self._declare(f"reward {quoted(name)} = {', '.join(parts)}")

    def add_measure(self, name: str, measure: str) -> None:
        """Names a measure such as "steady(queue) / throughput(serve)"."""
        self._declare(f"measure {quoted(name)} = {expression(measure)}")

    def extend(self, statements: str) -> None:
        """Adds statements of the model language, all or none."""
        if self._batch:
            self._batch.statements.append(statements)
        else:
            call("net_extend", self._handle, statements)

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        """Adds the parts of a `with` block together at its end, all or none. They may then refer to later ones.

        Outside a batch each call checks the whole net, which is slow for one of many thousand parts.
        """
        self._whole()
        self._batch = batch = _Batch()
        try:
            yield
        finally:
            self._batch = None
        self._declare("\n".join(batch.statements))

    def _whole(self) -> Handle:
        if self._batch:
            raise ArgumentError("inside `batch`, parts can only be added; make this call after it")
        return self._handle

    # Parts are added as statements, because the library takes those whole or not at all.
    def _declare(self, statement: str) -> None:
        try:
            self.extend(statement)
        except Error as error:
            raise type(error)(re.sub(r"^line \d+, column \d+: ", "", str(error))) from None

    def _has_place(self, name: str) -> bool:
        if self._batch and name in self._batch.places:
            return True
        try:
            get("net_find", self._handle, _library.PLACE, name)
        except ArgumentError:
            return False
        return True

    @overload
    def estimate(self, measure: str, *, progress: Progress = False, **options: object) -> Result: ...  # type: ignore[overload-overlap]
    @overload
    def estimate(self, measure: Iterable[str], *, progress: Progress = False, **options: object) -> Results: ...
    def estimate(
        self, measure: str | Iterable[str], *, progress: Progress = False, **options: object
    ) -> Result | Results:
        """Estimates a measure, given by its name or as text, or each of several. Ctrl-C ends the run.

        `rarenet.options()` lists the options. `progress` is True, to show the estimate so far, or a function that is
        called with it. A doubtful result raises a `DoubtfulResultWarning`.
        """
        results = _estimate_each([(self._measure(text), "") for text in names(measure)], progress, options)
        return results[0] if isinstance(measure, str) else Results(results)

    def sweep(
        self,
        measure: str,
        grid: Mapping[str, Iterable[SupportsFloat]],
        *,
        progress: Progress = False,
        **options: object,
    ) -> Results:
        """Estimates a measure at each combination of parameters, as in {"n": [10, 20, 30]}. The net is not changed."""
        axes = {name: [real(value) for value in values] for name, values in grid.items()}
        if not (axes and all(axes.values())):
            raise ArgumentError("a sweep needs a parameter, and at least one value for each")
        points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
        asked = [(self._at(point)._measure(measure), f"with {_display.point(point)}: ") for point in points]
        return Results(_estimate_each(asked, progress, options), axes)

    def start(self, measure: str, **options: object) -> Job:
        """Begins an estimate in the background. Later changes to the net do not reach it."""
        return Job(Handle("job_start", self._measure(measure), _job.chosen(options)))

    def _measure(self, text: str) -> Handle:
        return Handle("measure_parse", self._whole(), text)

    def _at(self, point: Mapping[str, float]) -> Net:
        net, waiting = self.copy(), list(point)
        # A value may be wrong only until another has been set, as that of a place's tokens before its capacity.
        while waiting:
            refusals: dict[str, Error] = {}
            for name in waiting:
                try:
                    net.set_param(name, point[name])
                except ModelError as error:
                    refusals[name] = error
            if len(refusals) == len(waiting):
                raise ModelError(f"with {_display.point(point)}: {refusals[waiting[0]]}")
            waiting = list(refusals)
        return net

    @property
    def places(self) -> list[str]:
        """The names of the places, in the order of creation."""
        return self._names(_library.PLACE)

    @property
    def transitions(self) -> list[str]:
        """The names of the transitions, in the order of creation."""
        return self._names(_library.TRANSITION)

    @property
    def measures(self) -> list[str]:
        """The names of the measures."""
        return self._names(_library.MEASURE)

    def _names(self, part: int) -> list[str]:
        count = get("net_count", self._whole(), part)
        return [get_text("net_name", self._handle, part, index) for index in range(count)]

    def param(self, name: str) -> float:
        """The value of a parameter, of an item such as "life[2]", or of a length such as "size(life)"."""
        return float(get("net_param", self._whole(), name))

    def inspect(self) -> dict[str, Any]:
        """The net's size, invariants and bounds, and the methods that apply to its measures. Ctrl-C ends it."""
        return _job.inspect(self._whole())

    def to_spn(self) -> str:
        """The net in the model language."""
        return get_text("net_write", self._whole(), "spn")

    def to_dot(self) -> str:
        """The net as a picture for Graphviz."""
        return get_text("net_write", self._whole(), "dot")


def _estimate_each(asked: list[tuple[Handle, str]], progress: Progress, options: Mapping[str, object]) -> list[Result]:
    """Each measure comes with the words that tell it from the others in a message."""
    chosen, results = _job.chosen(options), list[Result]()
    for measure, where in asked:
        try:
            result = _job.estimate(measure, chosen, progress)
        except Error as error:
            # A method that cannot serve one of them does not cost the results before it.
            if not results:
                raise
            result = _job.estimate(measure, _job.chosen({"time_limit": 0}), False)._failed(str(error))
        results.append(result._warned(where))
    return results
