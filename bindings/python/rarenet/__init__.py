"""Stochastic Petri nets and their rare events. Begin with `Net`."""

from ._errors import (
    ArgumentError,
    DoubtfulImportWarning,
    DoubtfulResultWarning,
    Error,
    FileError,
    LimitError,
    ModelError,
    ParseError,
    UnsupportedError,
)
from ._job import Job, options
from ._library import version as _version
from ._net import Net
from ._results import Curve, Result, Results, merge_shards

__version__ = _version()

__all__ = [
    "ArgumentError",
    "Curve",
    "DoubtfulImportWarning",
    "DoubtfulResultWarning",
    "Error",
    "FileError",
    "Job",
    "LimitError",
    "ModelError",
    "Net",
    "ParseError",
    "Result",
    "Results",
    "UnsupportedError",
    "merge_shards",
    "options",
]

# Tracebacks and pickles then hold the public names, and not those of the private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
