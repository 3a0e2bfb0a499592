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
