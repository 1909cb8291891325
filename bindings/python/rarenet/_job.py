"""Work in the background. Python sees Ctrl-C only between calls, so all long work is a job with short waits."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from . import _statements
from ._library import Handle, call, get, read_tree
from ._results import Result

Progress: TypeAlias = bool | Callable[[Result], object]

_SECONDS_PER_WAIT = 0.05
_SECONDS_PER_REPORT = 0.25


class Job:
    """An estimate in the background, from `Net.start`. It ends with its `with` block, or when dropped."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def wait(self, seconds: float = math.inf) -> bool:
        """Waits at most so long for the end, and tells whether it has come. Ctrl-C ends only the wait."""
        deadline = time.monotonic() + seconds
        while not get("job_wait", self._handle, min(seconds, _SECONDS_PER_WAIT)):
            seconds = deadline - time.monotonic()
            if seconds <= 0:
                return False
        return True

    def result(self) -> Result:
        """The final result, or the estimate so far, whose `stopped` is "running". A failed job raises its error."""
        return Result._read(Handle("job_result", self._handle))

    def cancel(self) -> None:
        """Stops the job, and returns once it has stopped. The estimate so far becomes its result."""
        call("job_cancel", self._handle)
        self.wait()


def options() -> dict[str, dict[str, Any]]:
    """Every option of an estimate, with its `help`, `default`, `type` and range."""
    return read_tree(Handle("options_describe"))


def chosen(given: Mapping[str, object]) -> Handle:
    handle = Handle("options_new")
    for name, value in given.items():
        call("options_set", handle, name, "" if value is None else _statements.option(value))
    return handle


def estimate(measure: Handle, settings: Handle, progress: Progress) -> Result:
    line = _StatusLine()
    show = progress if callable(progress) else line.show if progress else None
    try:
        with Job(Handle("job_start", measure, settings)) as job:
            while not job.wait(_SECONDS_PER_REPORT):
                if show and (so_far := job.result()).stopped == "running":
                    show(so_far)
    finally:
        line.clear()
    return job.result()


def inspect(net: Handle) -> dict[str, Any]:
    with Job(Handle("job_start_inspection", net)) as job:
        job.wait()
    return read_tree(Handle("job_result", job._handle))


class _StatusLine:
    """One line that is written over, which terminals and notebooks both understand."""

    width = 0

    def show(self, so_far: Result) -> None:
        text = f"{so_far.seconds:.1f} s, {so_far.runs:,} runs: {so_far.estimate:.5g}"
        text += f" in [{so_far.lower:.5g}, {so_far.upper:.5g}]"
        self.width = max(self.width, len(text))
        print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)
