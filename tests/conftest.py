import json

import pytest

from symlevy.cli.main import main


@pytest.fixture
def run(capsys):
    """Run the command line, and give (status, standard output, standard error)."""

    def call(*args):
        status = main([str(arg) for arg in args])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def as_json(run):
    def call(*args, status=0):
        code, out, err = run(*args, "--json")
        assert code == status, err
        return json.loads(out)

    return call


@pytest.fixture(autouse=True)
def strict_approx(monkeypatch):
    """`pytest.approx` keeps an absolute tolerance of 1e-12, under which 0 passes for any tiny value."""
    loose = pytest.approx

    def approx(expected, rel=None, abs=None, **options):
        return loose(expected, *((rel or 1e-6, 0) if abs is None else (rel, abs)), **options)

    monkeypatch.setattr(pytest, "approx", approx)
