"""What happens in the processes that enforce a time limit."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import ModuleType

import pytest

import symlevy as sl
from symlevy.core.timelimit import Killed, OutOfTime, started, within
from symlevy.manuscript import check

NOTEBOOK = """
import os, threading
import symlevy as sl
from symlevy.core.timelimit import within

class Mine(sl.Uniform):
    def __init__(self, high):
        super().__init__(0, high)
        self._arguments = (self.high,)

threading.Thread(target=threading.Event().wait, daemon=True).start()
model = sl.Model(sl.CompoundPoisson(1, Mine(3)))
print(model.check("rho = 3/2").verdict, model.check("rho = 2").verdict)
law, process = within(30, lambda: (Mine(4), os.getpid()))
print(type(law) is Mine, process != os.getpid())
"""


def in_a_thread(function):
    with ThreadPoolExecutor(1) as threads:
        return threads.submit(function).result()


def test_a_law_from_a_notebook_is_checked_in_another_process():
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.stdout.split() == ["proved", "refuted", "True", "True"], done.stderr


def test_a_job_that_a_helper_cannot_load_runs_in_place(monkeypatch):
    monkeypatch.setitem(sys.modules, "in_memory", module := ModuleType("in_memory"))
    exec("def job(): return 7\ndef endless():\n while True: pass", vars(module))
    assert in_a_thread(partial(within, 30, module.job)) == 7
    with pytest.raises(OutOfTime, match=r"time limit of 0\.1 s"):
        in_a_thread(partial(within, 0.1, module.endless))


@pytest.mark.parametrize("where", [lambda function: function(), in_a_thread], ids=["fork", "helper"])
@pytest.mark.parametrize(
    ("job", "cause"),
    [(partial(signal.raise_signal, signal.SIGKILL), "signal 9"), (partial(os._exit, 3), "status 3")],
)
def test_a_worker_that_dies_is_not_blamed_on_the_time_limit(where, job, cause):
    claim = sl.Claim(1, "==", 1)
    claim.job = job
    verdict = where(partial(claim.check, 60))
    assert verdict.verdict == "undecided" and cause in verdict.reason and "time limit" not in verdict.reason


def die(*_):
    signal.raise_signal(signal.SIGKILL)


def test_a_step_whose_worker_dies(tmp_path, monkeypatch):
    (tmp_path / "m.tex").write_text(r"\begin{document}\[ (x+1)^2 = x^2 + 2x + 1 \]\end{document}")
    monkeypatch.setattr(check, "judge_step", die)
    (verdict,) = check.judged(check.read_manuscript(tmp_path / "m.tex").steps, 60)
    assert "signal 9" in verdict.reason


def test_a_worker_that_ends_itself_after_the_limit_ran_out_of_time():
    with (
        started(60, partial(signal.raise_signal, signal.SIGALRM)) as result,
        pytest.raises(OutOfTime) as stop,
    ):
        result()
    assert not isinstance(stop.value, Killed) and "time limit of 60 s" in str(stop.value)
