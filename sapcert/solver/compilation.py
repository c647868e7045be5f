"""Loading the kernels before the clock starts, and saying so when they must be compiled."""

import logging
import threading
import time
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
                "compiling the solver's kernels: this happens once and takes about a minute"
            )
        self.compiled = True

    def on_end(self, ended: Any) -> None:
        pass


def prepare_kernels() -> float:
    """Make every kernel ready. Returns the seconds spent, if they had to be compiled."""
    started, announcer = time.monotonic(), _Announcer()
    with _lock:
        if not _ready.is_set():
            with event.install_listener("numba:compile", announcer):
                search.compile_kernels()
                prover.compile_kernels()
            _ready.set()
    return time.monotonic() - started if announcer.compiled else 0.0
