"""Runs what the README and the manual show. A page's blocks run in order, in one scratch folder with the examples.

- `console`: each `$ txauction …` line is run and must succeed, unless it ends in `# exit status N`. The lines after
  it must appear in its output, in order; `...` stands for anything.
- `python` is run. `sql` is run against the page's auction.txauction.
- `sh` is not run, but its txauction commands must parse.
- A block with `title="name"` after its language is written to that file.
"""

import contextlib
import re
import shlex
import shutil
import textwrap

import pytest

from tests.auctions import sql
from tests.support import ROOT
from txauction import cli
from txauction.cli import arguments
from txauction.shipped import EXAMPLES
from txauction.workflow.job import Solver

BLOCK = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\1```', re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.fixture(scope="module")
def solver():
    with Solver() as solver:
        yield solver


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_does_what_it_shows(page, tmp_path, monkeypatch, capsys, solver):
    for place in ("examples", "resources/examples"):
        shutil.copytree(EXAMPLES, tmp_path / place)
    monkeypatch.chdir(tmp_path)
    for module in ("solve", "planning", "explaining"):
        monkeypatch.setattr(f"txauction.cli.{module}.Solver", lambda: contextlib.nullcontext(solver))
    names = {"__name__": "__main__"}
    for _, language, title, indented in BLOCK.findall(page.read_text(encoding="utf-8")):
        text = textwrap.dedent(indented).replace("\\\n", "")
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sql":
            assert sql(tmp_path / "auction.txauction", text.strip()), text
        elif language == "sh":
            for command in re.findall(r"^txauction\b(?!.*--(?:help|version))([^|>\n]*)", text, re.MULTILINE):
                arguments.parse(shlex.split(command, comments=True))
        elif language == "console":
            for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                check_command(*session.splitlines(), capsys=capsys)


def check_command(command, *expected, capsys):
    program, *words = shlex.split(command, comments=True)
    assert program == "txauction", f"put {command!r} in an sh block"
    capsys.readouterr()
    status = cli.main(words)
    out, err = capsys.readouterr()
    wanted = re.search(r"# exit status (\d)$", command)
    assert status == (int(wanted[1]) if wanted else 0), f"{command}\n{err}"
    rest = " ".join(f"{err} {out}".split())
    for part in " ... ".join(expected).split("..."):
        if part := " ".join(part.split()):
            _, found, rest = rest.partition(part)
            assert found, f"{command} does not print {part!r}:\n{err}{out}"


def test_every_command_and_option_is_in_the_manual(capsys):
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    for command in arguments.COMMANDS:
        assert cli.main([command, "--help"]) == 0
        for name in (command, *re.findall(r"--(?!help)[a-z-]+[a-z]", capsys.readouterr().out.partition("\n\n")[0])):
            assert re.search(rf"{name}\b", manual), f"{command}: {name}"
