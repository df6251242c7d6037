"""The launcher, with real environments and the real pip, on a small project that needs no network."""

import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_editable(folder, config_settings=None, metadata_directory=None):
    if os.path.exists("broken"):
        raise RuntimeError("the network is down")
    name = "echo-1-py3-none-any.whl"
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        wheel.writestr("echo.pth", os.getcwd())
        needs = "Requires-Dist: ortools\\n" if os.path.exists("needs-ortools") else ""
        for file, text in {
            "METADATA": "Metadata-Version: 2.1\\nName: echo\\nVersion: 1\\nProvides-Extra: test\\n" + needs,
            "WHEEL": "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n",
            "entry_points.txt": "[console_scripts]\\ntxauction = echo:main\\n",
            "RECORD": "",
        }.items():
            wheel.writestr(f"echo-1.dist-info/{file}", text)
    return name

build_wheel = build_editable
"""
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "wheels", "PYTHONPATH": ""}
FILES = {
    "pyproject.toml": PYPROJECT,
    "backend.py": BACKEND,
    "echo.py": "import os, sys\ndef main():\n    print(os.path.basename(os.getcwd()), sys.argv[1:])\n    return 3\n",
    "txauction/workflow/qt_needs.py": "def missing_libraries(platform):\n    return f'{platform} lacks libEGL'\n",
}


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my checkout"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "packaging").mkdir()
    shutil.copy(ROOT / "packaging" / "launch.py", folder / "packaging")
    return folder


def launch(checkout, *arguments, folder=""):
    return subprocess.run(
        [sys.executable, checkout / "packaging" / "launch.py", *arguments],
        cwd=checkout.parent,
        env={**os.environ, **OFFLINE, "TXAUCTION_VENV": str(folder)},
        capture_output=True,
        text=True,
    )


def test_it_installs_once_recovers_from_a_failure_and_passes_everything_on(checkout):
    (checkout / "broken").touch()
    failed = launch(checkout)
    assert failed.returncode == 1
    assert "the network is down" in failed.stderr and "run the same command again" in failed.stderr

    (checkout / "broken").rename(checkout / "needs-ortools")
    (checkout / "wheels").mkdir()
    for name in ("ortools-9.15-cp27-cp27m-win32.whl", "ortools-9.15.tar.gz"):
        (checkout / "wheels" / name).touch()
    assert f"no wheel of ortools for Python {sys.version.split()[0]} on " in launch(checkout).stderr

    (checkout / "needs-ortools").unlink()
    first, second = (launch(checkout, "clear", "my case.json") for _ in range(2))
    for run in (first, second):
        assert (run.returncode, run.stdout) == (3, f"{checkout.parent.name} ['clear', 'my case.json']\n")
    assert "Installing" in first.stderr
    assert second.stderr == ""

    tests = launch(checkout, "test")
    assert tests.returncode == 1
    assert "Installing" in tests.stderr and tests.stderr.endswith("offscreen lacks libEGL\n")

    (checkout / "pyproject.toml").write_text(f"{PYPROJECT}# new dependencies\n")
    left_over = checkout / ".venv-txauction" / "left-over"
    left_over.touch()
    assert launch(checkout).returncode == 3
    assert not left_over.exists()


def test_windows_on_arm_is_sent_to_an_x64_python_and_not_to_an_older_one():
    why_not_installed = runpy.run_path(str(ROOT / "packaging" / "launch.py"))["why_not_installed"]
    advice = why_not_installed("ERROR: No matching distribution found for ortools<9.16,>=9.15\n", "win-arm64")
    assert "no wheel of ortools for Windows on Arm" in advice and "x64 build of Python 3.14" in advice


@pytest.mark.skipif(os.name == "nt", reason="stands a shell script in for a Python")
def test_another_python_hands_over_to_the_tested_one_or_says_which_is_needed(checkout, tmp_path):
    script = checkout / "packaging" / "launch.py"
    script.write_text(script.read_text().replace("OLDEST_PYTHON = (3, 14)", "OLDEST_PYTHON = (3, 99)"))
    assert "needs Python 3.99 or later" in launch(checkout).stderr
    (python := tmp_path / "python3.99").write_text('#!/bin/sh\necho "$@"\n')
    python.chmod(0o755)
    run = subprocess.run([sys.executable, script, "lint"], env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert run.stdout == f"{script} lint\n"


def test_it_never_empties_a_folder_that_it_did_not_make(checkout, tmp_path):
    (tmp_path / "documents").mkdir()
    (tmp_path / "documents" / "bids.csv").write_text("kept")
    run = launch(checkout, folder=tmp_path / "documents")
    assert run.returncode == 1 and "did not make" in run.stderr
    assert [path.read_text() for path in (tmp_path / "documents").iterdir()] == ["kept"]


def test_a_place_that_cannot_hold_an_environment_is_named(checkout):
    run = launch(checkout, folder=checkout / "echo.py" / "environment")
    assert run.returncode == 1
    assert "echo.py" in run.stderr and "TXAUCTION_VENV" in run.stderr and "Traceback" not in run.stderr
