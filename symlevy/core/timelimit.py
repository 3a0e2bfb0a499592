"""Run a computation under a time limit that really stops it."""

import ctypes
import multiprocessing
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The computation was stopped."""


def raised_by_sympy(error: Exception) -> bool:
    """Whether the error arose below a call into SymPy or mpmath, which fail in many ways on hard input."""
    frames = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    ours = max((i for i, name in enumerate(frames) if name.startswith("symlevy")), default=-1)
    return any(name.startswith(("sympy", "mpmath")) for name in frames[ours + 1 :])


def _outcome(job: Callable[[], Any]) -> tuple[bool, Any]:
    try:
        return True, job()
    except Exception as error:
        return False, error


@contextmanager
def _in_process(job: Callable[[], Any], seconds: float) -> Iterator[Callable[[], tuple[bool, Any]]]:
    context, deadline = multiprocessing.get_context("fork"), time.monotonic() + seconds
    reader, writer = context.Pipe(duplex=False)

    def work() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(seconds) + 2)  # so that it ends even if its parent is killed
        outcome = _outcome(job)
        signal.alarm(0)
        writer.send(outcome)

    def wait() -> tuple[bool, Any]:
        with suppress(EOFError):  # the child was killed, as for want of memory
            if reader.poll(max(deadline - time.monotonic(), 0)):
                outcome: tuple[bool, Any] = reader.recv()
                return outcome
        raise OutOfTime

    child = context.Process(target=work)
    child.start()
    writer.close()
    try:
        yield wait
    finally:
        child.kill()
        child.join()
        reader.close()


def _in_thread(job: Callable[[], Any], seconds: float) -> tuple[bool, Any]:
    outcomes = []

    def work() -> None:
        with suppress(SystemExit):
            outcomes.append(_outcome(job))

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    worker.join(seconds)
    if outcomes:
        return outcomes[0]
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(worker.ident or 0), ctypes.py_object(SystemExit)
    )
    worker.join(1)
    raise OutOfTime


@contextmanager
def started(seconds: float, job: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `job`, and give a function that waits for its result or raises `OutOfTime`.

    A forked child can be killed even inside a long integer operation. Where there is no fork, the job runs
    when it is waited for, in a thread that is interrupted at its next Python instruction.
    """
    can_fork = (
        "fork" in multiprocessing.get_all_start_methods() and not multiprocessing.current_process().daemon
    )
    with _in_process(job, seconds) if can_fork else nullcontext(lambda: _in_thread(job, seconds)) as wait:

        def result() -> Any:
            succeeded, value = wait()
            if not succeeded:
                raise value
            return value

        yield result


def within(seconds: float, job: Callable[[], T]) -> T:
    with started(seconds, job) as result:
        return result()
