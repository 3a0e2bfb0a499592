"""The judge catches each kind of fault when it is planted, and the wide run reports it."""

import json
import signal

import pytest

from . import judge, wide
from .commands import findings_of
from .judge import Finding, Kind
from .reference.answers import Estimate
from .trial import Trial, run_symlevy

ROOT_2 = Estimate(2**0.5, 1e-14)
ROW = {
    "off": "NPolicy fixed",
    "jobs": "Deterministic",
    "input": "CompoundPoisson",
    "observe": "workload",
    "command": "solve",
    "costs": "linear",
    "setup": "none",
}


@pytest.mark.parametrize(
    ("printed", "method", "kinds"),
    [
        ({"exact": "sqrt(2)", "value": "1.41421356237310"}, "exact", []),
        ({"exact": None, "value": "1.41421356237320"}, "certified", [Kind.DIGIT]),
        ({"exact": None, "value": "1.41421356"}, "certified", [Kind.DIGIT]),
        ({"exact": "99/70", "value": "1.41421356237310"}, "exact", [Kind.FORMULA]),
        ({"value": "1.414214", "digits": 7, "error": "5e-7"}, "numeric", []),
        ({"value": "1.414214", "digits": 7, "error": "1e-9"}, "numeric", [Kind.ERROR]),
        ({"value": "1.414216", "digits": 7, "error": "5e-6"}, "numeric", [Kind.DIGIT]),
        ({"value": "1.414", "digits": 4, "error": "5e-4"}, "numeric", [Kind.FEW_DIGITS]),
        ({"value": "1.414214", "digits": 7, "error": "5e-7"}, "exact", [Kind.FEW_DIGITS, Kind.LABEL]),
        ({"value": "1.414214"}, "numeric", []),
        ({"value": "1.414"}, "numeric", [Kind.FEW_DIGITS]),
        ({"value": "inf"}, "exact", [Kind.DIGIT]),
        ({"value": "nan"}, "numeric", [Kind.DIGIT]),
    ],
)
def test_a_printed_number(printed, method, kinds):
    assert [finding.kind for finding in judge.number("x", printed, method, ROOT_2)] == kinds


def test_a_coarse_reference_does_not_pass_a_value():
    (finding,) = judge.number("x", {"value": "1.5"}, "exact", Estimate(1.4, 0.2))
    assert finding.kind is Kind.COARSE


def _scaled(printed, factor):
    return {"exact": None, "value": f"{float(printed['value']) * factor:.15g}"}


def _next_n(answer):
    n = str(int(answer["over"]["n"]["value"]) + 1)
    return {"over": {"n": {"exact": n, "value": n}}}


@pytest.mark.parametrize(
    ("command", "planted", "kind"),
    [
        ("solve", lambda answer: {"cost": _scaled(answer["cost"], 1 + 1e-11)}, Kind.DIGIT),
        (
            "solve",
            lambda answer: {"rates": [_scaled(rate, 1 + 1e-9) for rate in answer["rates"]]},
            Kind.DIGIT,
        ),
        ("solve", lambda answer: {"method": "numeric"}, Kind.LABEL),
        (
            "mean",
            lambda answer: {"values": [_scaled(answer["values"][0], 1 + 1e-9) | {"error": "1e-10"}]},
            Kind.ERROR,
        ),
        ("over", _next_n, Kind.NOT_BEST),
        ("check", lambda answer: {"verdict": "proved"}, Kind.VERDICT),
        ("sweep", lambda answer: {"rows": answer["rows"][::-1]}, Kind.DIGIT),
    ],
)
def test_a_fault_that_is_planted_in_a_right_answer(command, planted, kind):
    def tampered(arguments):
        status, out, err = run_symlevy(arguments)
        answer = json.loads(out)
        return status, json.dumps(answer | planted(answer)), err

    row = ROW | {"command": command}
    assert findings_of(Trial.drawn(row, 1)) == []
    assert kind in {finding.kind for finding in findings_of(Trial.drawn(row, 1, run=tampered))}


@pytest.mark.parametrize(("status", "kind"), [(2, Kind.REFUSAL), (70, Kind.CRASH)])
def test_no_answer_is_a_fault(status, kind):
    trial = Trial.drawn(ROW, 1, run=lambda arguments: (status, "", "error: no\n"))
    assert findings_of(trial) == [Finding(kind, "error: no")]


def test_a_failing_row_is_printed_as_a_file_and_a_command_that_work(tmp_path, monkeypatch):
    trial = Trial.drawn(ROW, 1)
    findings_of(trial)
    model, _, command = trial.describe([]).partition("<<'END'\n")[2].partition("END\n")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(model)
    assert run_symlevy(command.split()[1:])[0] == 0


# The rows of these runs are forked from a test process that may have threads, and use none of them.
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("work", "seconds", "status", "totals"),
    [
        (lambda trial: [], 600, 0, "2 right, 0 failed, 0 unjudged"),
        (lambda trial: [Finding(Kind.COARSE, "")], 600, 0, "0 right, 0 failed, 2 unjudged"),
        (lambda trial: [Finding(Kind.DIGIT, "")], 600, 1, "2  wrong digit"),
        (lambda trial: 1 / 0, 600, 1, "2  the reference failed"),
        (lambda trial: signal.pause(), 0, 1, "2  out of time"),
    ],
)
def test_the_wide_run_counts_each_outcome(work, seconds, status, totals, monkeypatch, capsys):
    monkeypatch.setattr(wide, "findings_of", work)
    monkeypatch.setattr(wide, "rounds", lambda seed: iter([[ROW, ROW]]))
    assert wide.main(["--jobs", "1", "--seconds", str(seconds)]) == status
    assert totals in capsys.readouterr().out
