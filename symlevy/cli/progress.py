"""Progress on standard error. It is sparing if that is not a terminal."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_FIRST_BEAT = 1.5  # seconds


class Progress:
    """A count, once a run has lasted a second."""

    counting = False  # whether a count has been shown, so that the clock need not be

    def __init__(self, unit: str) -> None:
        self._unit, self._live, self._shown = unit, sys.stderr.isatty(), False
        self._due = time.monotonic() + 1

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due or (self._shown and done == total):
            end = "\r" if self._live and done < total else "\n"
            print(f"{done:,} of {total:,} {self._unit}    ", end=end, file=sys.stderr, flush=True)
            self._due, self._shown = time.monotonic() + (0.1 if self._live else 5), True
            Progress.counting = done < total


@contextmanager
def clock(doing: str) -> Iterator[None]:
    """The time spent so far, for work that has no count. A timer needs no thread, so forks stay safe."""
    if not hasattr(signal, "setitimer"):
        yield
        return
    start, live = time.monotonic(), sys.stderr.isatty()

    def beat(*_: object) -> None:
        if not Progress.counting:
            line = f"{doing}: {time.monotonic() - start:.0f} s so far"
            # The cursor goes back, so that the result overwrites the line. `write` is not re-entrant.
            with open(sys.stderr.fileno(), "wb", 0, closefd=False) as stream:
                stream.write((f"{line}\r" if live else f"{line}\n").encode())

    previous = signal.signal(signal.SIGALRM, beat)
    signal.setitimer(signal.ITIMER_REAL, _FIRST_BEAT, 1 if live else 5)
    try:
        yield
    finally:
        stop_clock()
        signal.signal(signal.SIGALRM, previous)


def stop_clock() -> None:
    """Before a result is printed, so that the two do not mix."""
    if hasattr(signal, "setitimer") and getattr(signal.getsignal(signal.SIGALRM), "__name__", "") == "beat":
        running = signal.setitimer(signal.ITIMER_REAL, 0)[0]
        if running and sys.stderr.isatty():
            print("\033[K", end="", file=sys.stderr, flush=True)
