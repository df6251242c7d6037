import contextlib

import pytest

from txauction import cli
from txauction.workflow.job import Solver


@pytest.fixture(scope="module")
def warm():
    with Solver() as solver:
        yield solver


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, warm):
    """Runs a command in a scratch folder; returns its status, output and errors. One solver serves them all."""
    monkeypatch.chdir(tmp_path)
    for module in ("solve", "planning", "explaining"):
        monkeypatch.setattr(f"txauction.cli.{module}.Solver", lambda: contextlib.nullcontext(warm))
    return lambda *arguments: (cli.main(list(map(str, arguments))), *capsys.readouterr())
