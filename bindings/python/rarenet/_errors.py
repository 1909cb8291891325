"""Exceptions and warnings."""

import inspect
import os
import warnings


class Error(Exception):
    """Any failure that the library reports."""


class ArgumentError(Error, ValueError):
    """A wrong call, such as an unknown option or a value out of range."""


class ParseError(Error, ValueError):
    """Text that could not be read."""


class ModelError(Error, ValueError):
    """A net or measure that is faulty, as built or as it ran."""


class UnsupportedError(Error):
    """Input that the method or importer cannot serve."""


class LimitError(Error):
    """A stated limit was passed, such as that on memory."""


class FileError(Error, OSError):
    """A file that could not be read."""


class DoubtfulResultWarning(UserWarning):
    """One of a result's `warnings`: its number is not to be trusted."""


class DoubtfulImportWarning(UserWarning):
    """Another tool's file could be read in more than one way."""


BY_STATUS: dict[int, type[Error]] = {
    1: ArgumentError,
    4: ParseError,
    5: ModelError,
    6: UnsupportedError,
    7: LimitError,
    9: FileError,
}


def warn(message: str, category: type[Warning]) -> None:
    """Warns at the caller's own line, however deep in the package this is."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
