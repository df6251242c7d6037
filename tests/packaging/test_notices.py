import _sqlite3
import runpy
from pathlib import Path

import numpy
import pytest
import threadpoolctl

from tests.support import ROOT

collect = runpy.run_path(str(ROOT / "packaging" / "notices.py"))["collect"]


@pytest.fixture
def texts(tmp_path, monkeypatch):
    folder = tmp_path / "texts"
    folder.mkdir()
    for name in ("LGPL-3", "GPL-3"):
        (folder / name).write_text(name)
    monkeypatch.setenv("TXAUCTION_LICENCE_TEXTS", str(folder))
    return folder


def test_only_what_is_bundled_has_its_licence_collected(tmp_path, texts, capsys):
    stray, folder = tmp_path / "libstray.so", tmp_path / "licences"
    stray.touch()
    collect([Path(threadpoolctl.__file__), Path(getattr(_sqlite3, "__file__", runpy.__file__)), stray], folder)
    licence = folder / f"threadpoolctl-{threadpoolctl.__version__}" / "licenses" / "LICENSE"
    assert "Redistribution" in licence.read_text()
    assert not (folder / f"numpy-{numpy.__version__}").exists()
    assert (folder / "common" / "LGPL-3").read_text() == "LGPL-3"
    assert (folder / "txauction" / "LICENSE").read_text().startswith("MIT License")
    assert "libstray.so" in (folder / "README.txt").read_text()
    assert capsys.readouterr().err.endswith("the build: libstray.so\n")


def test_there_is_no_build_without_the_licence_of_qt(tmp_path, texts):
    (texts / "LGPL-3").unlink()
    with pytest.raises(SystemExit, match="TXAUCTION_LICENCE_TEXTS"):
        collect([], tmp_path / "licences")
