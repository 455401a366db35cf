"""A line that shows how far a job has come."""

import importlib
import sys
import time
from typing import Any

# A job that ends sooner shows nothing.
QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.2
BAR_WIDTH = 24


def is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw on."""
    return _in_notebook() or bool(sys.stderr and sys.stderr.isatty())


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class ProgressLine:
    """Draws on standard error, or in a notebook's cell."""

    def __init__(self, subject: str) -> None:
        self._subject, self._start = subject, time.monotonic()
        self._next = self._start + QUIET_SECONDS
        self._width = 0
        self._cell: Any = None

    def __call__(self, doing: str, share: float | None) -> None:
        now = time.monotonic()
        if now >= self._next:
            self._next = now + REDRAW_SECONDS
            bar = "" if share is None else f" {'█' * round(share * BAR_WIDTH):░<{BAR_WIDTH}} {share:.0%}"
            self._draw(f"{self._subject}{bar} {doing} {now - self._start:.0f} s")

    def clear(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        if not _in_notebook():
            print(f"\r{line:{self._width}}\r", end="", file=sys.stderr, flush=True)
        elif self._cell:
            self._cell.update({"text/plain": line}, raw=True)
        else:
            display = importlib.import_module("IPython.display").display
            self._cell = display({"text/plain": line}, raw=True, display_id=True)
        self._width = len(line)
