"""Loading the kernels before the clock starts, and saying so when they must be compiled."""

import logging
import threading
from typing import Any

from numba.core import event

from sapcert.solver.bounds import prover
from sapcert.solver.plans import search

_lock = threading.Lock()
_ready = threading.Event()


class _Announcer(event.Listener):  # type: ignore[misc]
    compiled = False

    def on_start(self, started: Any) -> None:
        if not self.compiled:
            logging.getLogger("sapcert").warning(
                "compiling the solver's kernels: this happens once and takes about half a minute"
            )
        self.compiled = True

    def on_end(self, ended: Any) -> None:
        pass


def prepare_kernels() -> None:
    with _lock:
        if not _ready.is_set():
            with event.install_listener("numba:compile", _Announcer()):
                search.compile_kernels()
                prover.compile_kernels()
            _ready.set()
