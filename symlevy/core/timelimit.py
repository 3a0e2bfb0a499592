"""Run a computation under a time limit that really stops it."""

import ctypes
import multiprocessing
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The computation was stopped."""


def _outcome(job: Callable[[], Any]) -> tuple[bool, Any]:
    try:
        return True, job()
    except Exception as error:
        return False, error


def _in_process(job: Callable[[], Any], seconds: float) -> tuple[bool, Any]:
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=lambda: writer.send(_outcome(job)))
    child.start()
    writer.close()
    try:
        if not reader.poll(seconds):
            raise OutOfTime
        outcome: tuple[bool, Any] = reader.recv()
        return outcome
    except EOFError:  # the child was killed, as for want of memory
        raise OutOfTime from None
    finally:
        child.kill()
        child.join()
        reader.close()


def _in_thread(job: Callable[[], Any], seconds: float) -> tuple[bool, Any]:
    outcomes = []
    worker = threading.Thread(target=lambda: outcomes.append(_outcome(job)), daemon=True)
    worker.start()
    worker.join(seconds)
    if outcomes:
        return outcomes[0]
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(worker.ident or 0), ctypes.py_object(SystemExit)
    )
    worker.join(1)
    raise OutOfTime


def within(seconds: float, job: Callable[[], T]) -> T:
    """The result of `job`, or `OutOfTime`.

    A forked child can be killed even inside a long integer operation. Where there is no fork, the job runs
    in a thread that is interrupted at its next Python instruction.
    """
    can_fork = (
        "fork" in multiprocessing.get_all_start_methods() and not multiprocessing.current_process().daemon
    )
    succeeded, value = (_in_process if can_fork else _in_thread)(job, seconds)
    if not succeeded:
        raise value
    result: T = value
    return result
