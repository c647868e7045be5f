"""The decorator for hot loops.

Their cache is only ever a saving: one that is damaged is rebuilt, and one that cannot be written is
done without.
"""

import contextlib
import logging
import pickle
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, serialize

from sapcert.solver import compiler_state

Function = TypeVar("Function", bound=Callable[..., Any])

wide: Any = np.int64
"""For arguments, so that a kernel is compiled once, and not again for 32 bits or a constant."""


def kernel(function: Function, *, inline: bool = False) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter's lock.

    Where the package's folder is read-only, numba keeps its cache in the user's cache folder.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", forceinline=inline)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder at all can be written
        dispatcher._cache = _Cache(function)  # as cache=True does with numba's own
    _kernels.add(dispatcher)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A kernel so short that calling it would cost as much as its work."""
    return kernel(function, inline=True)


_kernels: set[object] = set()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: object, context: object) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            _say_once(
                "the kernels' cache cannot be written, so the next run compiles them again: "
                "set NUMBA_CACHE_DIR to a folder that can be"
            )


class _CheckedFiles:
    """numba's files with a checksum, since damaged machine code would end the process."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: object, data: object) -> None:
        content = serialize.dumps((key, data))
        self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: object) -> object:
        if (stored := self._files.load(key)) is None or stored[0] != zlib.crc32(stored[1]):
            return None
        stored_key, data = pickle.loads(stored[1])  # noqa: S301 - as numba itself does
        return data if stored_key == key else None  # two processes may have taken one file's name


class _Tracker(event.Listener):  # type: ignore[misc]
    """Keeps a list of `compiler_state` as long as the events of one kind that are under way."""

    def __init__(self, under_way: list[object]) -> None:
        self._under_way = under_way

    def on_start(self, started: Any) -> None:
        self._under_way.append(started)
        if started.data and started.data.get("dispatcher") in _kernels:
            _say_once("compiling the solver's kernels: this takes up to half a minute, once")

    def on_end(self, ended: Any) -> None:
        del self._under_way[-1:]


@cache
def _say_once(message: str) -> None:
    logging.getLogger("sapcert").warning(message)


event.register("numba:compile", _Tracker(compiler_state.compiling))
event.register("numba:compiler_lock", _Tracker(compiler_state.loading_or_compiling))
