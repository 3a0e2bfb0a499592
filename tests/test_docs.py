"""Every example in the manual runs, and prints what the manual shows."""

import doctest
import re
import shlex
import shutil

import pytest
from support import ROOT

import symlevy as sl
from symlevy.cli.main import _parsers
from symlevy.quantities.catalogue import QUANTITIES
from symlevy.spec.vocabulary import CONSTRUCTORS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that follows <!-- file: NAME --> is saved under that name for the later examples.
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.S)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for target in re.findall(r"(?<!\\)\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name, kind, body in BLOCK.findall(text):
        if name:
            (tmp_path / name).write_text(body, encoding="utf-8")
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "console":
            for example in body.split("$ symlevy ")[1:]:
                command, _, shown = example.partition("\n")
                if "report.pdf" not in command or shutil.which("pdflatex"):
                    status, out, err = run(*shlex.split(command))
                    assert status != 2, err
                    assert not shown or doctest.OutputChecker().check_output(shown, out, FLAGS), out
        else:
            assert kind in ("sh", "math", "text", "bibtex"), f"a {kind} block that nothing runs"


def test_the_reference_names_everything():
    def page(name):
        return (ROOT / "docs" / f"{name}.md").read_text("utf-8")

    assert not [name for name in (*CONSTRUCTORS, *QUANTITIES) if f"`{name}" not in page("models")]
    assert not [name for name in set(sl.__all__) - set(CONSTRUCTORS) if f"`{name}" not in page("api")]
    for command, parser in _parsers()[1].items():
        options = set(re.findall(r"--[\w-]+", parser.format_help())) - {"--help", "--output"}
        assert not [each for each in (command, *options) if f"`{each}" not in page("commands")]
