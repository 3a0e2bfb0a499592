"""Run a computation under a time limit that really stops it.

It runs in another process, which can be killed even inside a long integer operation. That is a fork where one
is safe. With other threads alive, or with no fork, it is a helper interpreter that is kept for the next job.
"""

import atexit
import ctypes
import gc
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache, partial
from itertools import islice
from multiprocessing.connection import wait as wait_for
from types import FrameType
from typing import IO, Any, TypeVar

from symlevy.core.sending import dumps, dumps_with_main
from symlevy.errors import SymlevyError

T = TypeVar("T")
Outcome = tuple[bool, Any]  # whether the job succeeded, and its result or its exception
Wait = Callable[[], Outcome]
_START_SECONDS = 120  # for a helper to import the package, which is not counted against a job
_EXIT_SECONDS = 2  # for a helper that has closed its pipe to finish dying
_MAX_WORKERS = 4
_LOADED = b"loaded"
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from symlevy.core.timelimit import serve; serve()"


class OutOfTime(Exception):
    """The computation was stopped before it had a result. The message says why, in a verdict's words."""


class Killed(OutOfTime):
    """Its process ended before the time limit, so more time would not help."""


class _NotLoaded(Exception):
    """A helper could not rebuild the job, as when its module exists only in the caller's memory."""


def _late(seconds: float) -> OutOfTime:
    return OutOfTime(f"stopped at the time limit of {seconds:g} s")


def _ended(code: int | None, seconds: float) -> OutOfTime:
    """Why a worker gave no result, from its exit code, which is minus the signal if one ended it."""
    if code is None:
        return Killed("stopped early, because its process ended")
    if hasattr(signal, "SIGALRM") and code == -signal.SIGALRM:  # its own alarm, from `_end_in`
        return _late(seconds)
    if code < 0:
        return Killed(f"stopped early, because its process was killed by signal {-code}, perhaps for memory")
    return Killed(f"stopped early, because its process ended with status {code}")


def raised_by_sympy(error: Exception) -> bool:
    """Whether the error arose below a call into SymPy or mpmath, which fail in many ways on hard input."""
    frames = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    ours = max((i for i, name in enumerate(frames) if name.startswith("symlevy")), default=-1)
    return any(name.startswith(("sympy", "mpmath")) for name in frames[ours + 1 :])


def _outcome(job: Callable[[], Any]) -> Outcome:
    try:
        return True, job()
    except Exception as error:
        return False, error


def _failure(error: Exception) -> Outcome:
    return False, error


def _packed(outcome: Outcome, pack: Callable[[Outcome], bytes]) -> bytes:
    try:
        return pack(outcome)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        return pickle.dumps((False, error))


def _end_in(seconds: float) -> None:
    """So that a child ends even if its parent is killed. 0 cancels that."""
    if hasattr(signal, "alarm"):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(int(seconds) + 2 if seconds else 0)


@contextmanager
def _in_fork(job: Callable[[], Any], seconds: float) -> Iterator[Wait]:
    (reader, writer), deadline = os.pipe(), time.monotonic() + seconds
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            gc.freeze()  # or else a collection would touch, and so copy, all of the parent's memory
            _end_in(seconds)
            data = _packed(_outcome(job), dumps)
            _end_in(0)
            with open(writer, "wb") as stream:
                stream.write(data)
        finally:
            os._exit(0)
    os.close(writer)

    @cache  # a process can be waited for only once, and its number may then go to another
    def stop() -> int | None:
        """End the child, and give its exit code. There is none if the caller ignores SIGCHLD."""
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return None

    def wait() -> Outcome:
        ready = select.poll()
        ready.register(reader, select.POLLIN)
        if not ready.poll(1000 * max(deadline - time.monotonic(), 0)):
            raise _late(seconds)
        with suppress(EOFError, pickle.UnpicklingError), open(reader, "rb", closefd=False) as stream:
            outcome: Outcome = pickle.load(stream)
            return outcome
        raise _ended(stop(), seconds)

    vars(wait)["pipe"] = reader
    try:
        yield wait
    finally:
        stop()
        os.close(reader)


def serve() -> None:
    """The helper's loop. It answers twice for each job: whether it could load it, and with the outcome."""
    jobs, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def answer(data: bytes) -> None:
        pickle.dump(data, answers)
        answers.flush()

    with suppress(EOFError, BrokenPipeError):
        while True:
            seconds, data = pickle.load(jobs)
            loaded, job = _outcome(lambda data=data: pickle.loads(data))  # type: ignore[misc]
            answer(_LOADED if loaded else b"")
            _end_in(seconds)
            result = _packed(_outcome(job) if loaded else (False, None), dumps_with_main)
            _end_in(0)
            answer(result)


class _Helper:
    def __init__(self) -> None:
        command = [sys.executable, "-c", _SERVE, *map(str, sys.path)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.parent, self.answers = os.getpid(), queue.SimpleQueue[bytes | None]()

    def _listen(self, stream: IO[bytes]) -> None:
        try:
            for _ in range(2):
                self.answers.put(pickle.load(stream))
        except (EOFError, pickle.UnpicklingError, ValueError):
            self.answers.put(None)

    def start(self, data: bytes, seconds: float) -> None:
        assert self.process.stdin
        threading.Thread(target=self._listen, args=[self.process.stdout], daemon=True).start()
        with suppress(BrokenPipeError):  # the helper has died, which the wait for its answer reports
            pickle.dump((seconds, data), self.process.stdin)
            self.process.stdin.flush()
        if self.answer(time.monotonic() + _START_SECONDS, _START_SECONDS) != _LOADED:
            raise _NotLoaded

    def answer(self, deadline: float, seconds: float) -> bytes:
        """The next answer, if it comes by the deadline, which is the end of a limit of `seconds`."""
        try:
            data = self.answers.get(timeout=max(deadline - time.monotonic(), 0))
        except queue.Empty:
            raise _late(seconds) from None
        if data is None:
            raise _ended(self._exit_code(), seconds)
        return data

    def _exit_code(self) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(_EXIT_SECONDS)
        return None

    def stop(self) -> None:
        if self.parent == os.getpid():
            self.process.kill()
            with suppress(OSError), self.process:
                pass


_idle: list[_Helper] = []


@atexit.register
def _stop_helpers() -> None:
    for helper in _idle:
        helper.stop()


@contextmanager
def _in_helper(job: Callable[[], Any], data: bytes, seconds: float) -> Iterator[Wait]:
    """`data` is the job, pickled. If the helper cannot load it, the job runs in place."""
    _idle[:] = [each for each in _idle if each.parent == os.getpid() and each.process.poll() is None]
    helper, answers = _idle.pop() if _idle else _Helper(), []

    def wait() -> Outcome:
        answers.append(helper.answer(deadline, seconds))
        outcome: Outcome = pickle.loads(answers[0])
        return outcome

    def begin() -> Wait:
        try:
            helper.start(data, seconds)
        except _NotLoaded:
            return partial(_here, job, seconds)
        except OutOfTime as stop:
            return partial(_failure, stop)
        return wait

    try:
        waiting, deadline = begin(), time.monotonic() + seconds
        yield waiting
    finally:
        if answers:
            _idle.append(helper)
        else:
            helper.stop()


def _here(job: Callable[[], Any], seconds: float) -> Outcome:
    """For a job that cannot be sent: it is interrupted at its next Python instruction."""
    target, guard, finished = ctypes.c_ulong(threading.get_ident()), threading.Lock(), threading.Event()

    def interrupt() -> None:
        wait = seconds
        while not finished.wait(wait):
            with guard:
                if not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(_Interrupt))
            wait = 1

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        try:
            return _outcome(job)
        finally:
            with guard:
                finished.set()
                ctypes.pythonapi.PyThreadState_SetAsyncExc(target, None)
    except _Interrupt:
        finished.set()
        raise _late(seconds) from None


class _Interrupt(BaseException):
    pass


def _runner(job: Callable[[], Any], seconds: float) -> AbstractContextManager[Wait]:
    if hasattr(os, "fork") and sys.platform != "darwin" and threading.active_count() == 1:
        return _in_fork(job, seconds)
    try:
        return _in_helper(job, dumps_with_main(job), seconds)
    except (pickle.PicklingError, TypeError, AttributeError):
        return nullcontext(lambda: _here(job, seconds))


@contextmanager
def started(seconds: float, job: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `job`, and give a function that waits for its result or raises `OutOfTime`."""
    with _runner(job, seconds) as wait:

        def result() -> Any:
            succeeded, value = wait()
            if not succeeded:
                raise value
            return value

        vars(result).update(vars(wait))
        yield result


def within(seconds: float, job: Callable[[], T]) -> T:
    with started(seconds, job) as result:
        return result()


@contextmanager
def giving_up_after(seconds: float) -> Iterator[None]:
    """Leave the block once it has used this much processor time.

    It is for a stage of a job in another process.

    Where there is no such timer, or outside the main thread, the block runs on.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    struck: list[bool] = []

    def stop(_: int, frame: FrameType | None) -> None:
        # A foreign library that is stopped half way leaves broken objects. The timer strikes again soon.
        while frame and not frame.f_globals.get("__name__", "").startswith(("z3", "ctypes")):
            frame = frame.f_back
        if frame is None:
            struck.append(True)
            raise _Spent

    previous, hook = signal.signal(signal.SIGVTALRM, stop), sys.unraisablehook
    sys.unraisablehook = lambda _: None  # the timer may strike inside a destructor, and then strikes again
    try:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.05)
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    except (_Spent, Exception):  # compiled code may turn the one into the other
        if not struck:
            raise
    finally:
        signal.signal(signal.SIGVTALRM, previous)
        sys.unraisablehook = hook


class _Spent(BaseException):
    pass


def each_within(jobs: Sequence[tuple[float, Callable[[], T]]]) -> Iterator[T | OutOfTime]:
    """The results of (seconds, job) in order. A few run at a time, and a slow one holds up no other."""
    workers, done = min(os.cpu_count() or 1, _MAX_WORKERS), dict[int, T | OutOfTime]()
    running: dict[int, tuple[ExitStack, Callable[[], T], float]] = {}
    waiting = enumerate(jobs)
    with ExitStack() as everything:
        for wanted in range(len(jobs)):
            while wanted not in done:
                for index, (seconds, job) in islice(waiting, workers - len(running)):
                    own = everything.enter_context(ExitStack())
                    running[index] = own, own.enter_context(started(seconds, job)), time.monotonic() + seconds
                pipes: dict[Any, int] = {
                    getattr(result, "pipe", None): index for index, (_, result, _) in running.items()
                }
                index = min(running, key=lambda each: running[each][2])
                if None not in pipes:
                    ready = wait_for(list(pipes), max(running[index][2] - time.monotonic(), 0))
                    index = pipes[ready[0]] if ready else index
                own, result, _ = running.pop(index)
                with own:
                    try:
                        done[index] = result()
                    except OutOfTime as late:
                        done[index] = late
            yield done.pop(wanted)


def _unless_sympy_fails(job: Callable[[], T]) -> T | None:
    try:
        return job()
    except Exception as error:
        if isinstance(error, SymlevyError | RecursionError) or raised_by_sympy(error):
            return None
        raise


def attempt(job: Callable[[], T], seconds: float = 4.0) -> T | None:
    """SymPy's result, or None if SymPy gives up or takes too long. A fault of our own is not hidden."""
    try:
        return within(seconds, partial(_unless_sympy_fails, job))
    except OutOfTime:
        return None
