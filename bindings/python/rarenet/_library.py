"""The C interface. ctypes releases the GIL during every call."""

import ctypes
import functools
import json
import os
import sys
import weakref
from ctypes import POINTER, c_char_p, c_double, c_int32, c_size_t, c_uint32, c_uint64
from pathlib import Path
from typing import Any

from ._errors import BY_STATUS, ArgumentError, Error

PLACE, TRANSITION, MEASURE = 1, 2, 7

_HANDLE = c_uint64
_MADE = POINTER(_HANDLE)
_TEXT_OUT = (c_char_p, c_size_t, POINTER(c_size_t))
_READING = (c_char_p, POINTER(c_char_p), POINTER(c_double), c_size_t, _MADE)

SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (POINTER(c_uint32),) * 3,
    "free": (_HANDLE,),
    "net_new": (_MADE,),
    "net_load_with": (c_char_p, *_READING),
    "net_parse_with": (c_char_p, c_size_t, *_READING),
    "net_clone": (_HANDLE, _MADE),
    "net_warnings": (_HANDLE, *_TEXT_OUT),
    "net_count": (_HANDLE, c_int32, POINTER(c_size_t)),
    "net_name": (_HANDLE, c_int32, c_uint32, *_TEXT_OUT),
    "net_find": (_HANDLE, c_int32, c_char_p, POINTER(c_uint32)),
    "net_param": (_HANDLE, c_char_p, POINTER(c_double)),
    "net_write": (_HANDLE, c_char_p, *_TEXT_OUT),
    "net_extend": (_HANDLE, c_char_p),
    "net_set_param": (_HANDLE, c_char_p, c_double),
    "net_set_param_list": (_HANDLE, c_char_p, POINTER(c_double), c_size_t),
    "net_set_param_expr": (_HANDLE, c_char_p, _HANDLE),
    "net_add_guard": (_HANDLE, c_uint32, _HANDLE),
    "guard_parse": (_HANDLE, c_char_p, _MADE),
    "expr_parse": (_HANDLE, c_char_p, _MADE),
    "measure_parse": (_HANDLE, c_char_p, _MADE),
    "options_new": (_MADE,),
    "options_set": (_HANDLE, c_char_p, c_char_p),
    "options_describe": (_MADE,),
    "job_start": (_HANDLE, _HANDLE, _MADE),
    "job_start_inspection": (_HANDLE, _MADE),
    "job_wait": (_HANDLE, c_double, POINTER(c_int32)),
    "job_result": (_HANDLE, _MADE),
    "job_cancel": (_HANDLE,),
    "result_number": (_HANDLE, c_char_p, POINTER(c_double)),
    "result_text": (_HANDLE, c_char_p, *_TEXT_OUT),
    "result_load": (c_char_p, _MADE),
    "result_merge": (POINTER(_HANDLE), c_size_t, _MADE),
}


def _load() -> ctypes.CDLL:
    file = Path(__file__).with_name("librarenet" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so"))
    if not file.is_file():
        raise ImportError(f"there is no {file}; install rarenet with pip, and import it from outside its source folder")
    library = ctypes.CDLL(str(file))
    library.rn_last_error.restype = c_char_p
    for name, signature in SIGNATURES.items():
        function = getattr(library, f"rn_{name}")
        function.argtypes, function.restype = signature, c_int32
    return library


_LIBRARY = _load()


class Handle:
    """Owns one of the library's handles, and frees it with the last reference, or when the interpreter ends."""

    def __init__(self, function: str, *arguments: object) -> None:
        self.key: int = get(function, *arguments)
        weakref.finalize(self, _free, self.key, os.getpid())

    def __reduce__(self) -> Any:
        raise TypeError("a job cannot be copied or pickled; keep its result")


def _free(key: int, process: int) -> None:
    # A forked child has none of a job's threads, and would wait for them for ever.
    if process == os.getpid():
        _LIBRARY.rn_free(key)


def encoded(text: str | bytes) -> bytes:
    if not isinstance(text, (str, bytes)):
        raise TypeError(f"expected text, but got {type(text).__name__}")
    data = text.encode() if isinstance(text, str) else text
    if b"\0" in data:
        raise ArgumentError("text cannot hold the character 0")
    return data


def call(function: str, *arguments: object) -> None:
    def converted(kind: object, value: Any) -> object:
        if isinstance(value, Handle):
            return value.key
        return encoded(value) if kind is c_char_p and not isinstance(value, (ctypes.Array, type(None))) else value

    values = [converted(kind, value) for kind, value in zip(SIGNATURES[function], arguments, strict=True)]
    status = getattr(_LIBRARY, f"rn_{function}")(*values)
    if status != 0:
        raise BY_STATUS.get(status, Error)(_LIBRARY.rn_last_error().decode(errors="replace"))


def get(function: str, *arguments: object) -> Any:
    """The number that a function stores through its last argument."""
    value = SIGNATURES[function][-1]._type_()
    call(function, *arguments, value)
    return value.value


def get_text(function: str, *arguments: object) -> str:
    buffer = ctypes.create_string_buffer(get(function, *arguments, None, 0) + 1)
    call(function, *arguments, buffer, len(buffer), None)
    return buffer.value.decode()


def read_tree(result: Handle) -> dict[str, Any]:
    """All that a result holds, with NaN and infinities where its JSON has `null`."""

    def restored(value: Any, path: tuple[str, ...]) -> Any:
        if isinstance(value, dict):
            return {name: restored(item, (*path, name)) for name, item in value.items()}
        if isinstance(value, list):
            return [restored(item, (*path, str(index))) for index, item in enumerate(value)]
        return number(".".join(path)) if value is None else value

    number = functools.partial(get, "result_number", result)
    return dict(restored(json.loads(get_text("result_text", result, "")), ()))


def version() -> str:
    parts = [c_uint32() for _ in range(3)]
    call("version", *parts)
    return ".".join(str(part.value) for part in parts)
