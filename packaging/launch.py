"""Runs txauction from a checkout, in an environment that it makes the first time. It needs only Python.

    python packaging/launch.py [ARGUMENT ...]        txauction itself; with no arguments, the window
    python packaging/launch.py test [ARGUMENT ...]   the tests; arguments go to pytest
    python packaging/launch.py lint                  ruff, mypy and import-linter
    python packaging/launch.py build [ARGUMENT ...]  the standalone application; arguments go to PyInstaller

The environment is .venv-txauction in the checkout, or the folder that TXAUCTION_VENV names.
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 14)
# Building one of these from source takes compilers that an operator lacks, and fails with no word of the cause.
_COMPILED = "numpy,ortools,powerio,PySide6-Essentials,python-calamine,scipy"
_QT_CHECK = "import sys; from txauction.workflow.qt_needs import missing_libraries; sys.exit(missing_libraries({!r}))"
_LINTERS = (["ruff", "format", "--check", "."], ["ruff", "check", "."], ["mypy"], ["lint-imports"])


class Environment:
    def __init__(self, folder: Path, project: Path) -> None:
        self.folder, self.project = folder, project
        # One line of fingerprint, then the extras installed. It has no fingerprint until pip has finished.
        self._record = folder / "launcher.txt"

    def program(self, name: str) -> str:
        return str(self.folder / "Scripts" / f"{name}.exe" if os.name == "nt" else self.folder / "bin" / name)

    def prepare(self, extra: str | None = None) -> None:
        """Install the project and that extra, unless they are installed and up to date."""
        made_from = (sys.version, self.folder, self.project, (self.project / "pyproject.toml").read_bytes())
        fingerprint = hashlib.sha256(repr(made_from).encode()).hexdigest()
        recorded = self._record.read_text(encoding="utf-8").split() if self._record.exists() else []
        current = recorded[:1] == [fingerprint] and Path(self.program("python")).exists()
        extras = set(recorded[1:]) if current else set()
        if current and (extra is None or extra in extras):
            return
        if extra:
            extras.add(extra)
        print(f"Installing into {self.folder}. This takes a few minutes, once.", file=sys.stderr, flush=True)
        if not current:
            self._create()
        wanted = f".[{','.join(sorted(extras))}]" if extras else "."
        pip = [self.program("python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        command = [*pip, "--only-binary", _COMPILED, "--editable", wanted]
        # Standard output is kept for txauction's own, which may be JSON.
        with subprocess.Popen(command, cwd=self.project, stdout=sys.stderr, stderr=subprocess.PIPE) as installing:
            said = "".join(_echoed(line) for line in installing.stderr or ())
        if installing.returncode:
            sys.exit(why_not_installed(said, sysconfig.get_platform()))
        self._record.write_text("\n".join([fingerprint, *sorted(extras)]), encoding="utf-8")

    def _create(self) -> None:
        if self.folder.exists() and not self._record.exists() and any(self.folder.iterdir()):
            sys.exit(f"{self.folder} holds files that this launcher did not make. Set TXAUCTION_VENV to a new folder.")
        try:
            venv.create(self.folder, clear=True, symlinks=os.name != "nt")
        finally:
            if self.folder.is_dir():
                self._record.touch()
        made = subprocess.run([self.program("python"), "-m", "ensurepip"], capture_output=True, text=True, check=False)
        if made.returncode:
            sys.exit(
                f"{made.stderr.strip()}\nThis Python cannot put pip in an environment. On Debian or Ubuntu:\n"
                f"    sudo apt-get install python3.{sys.version_info.minor}-venv"
            )


def _echoed(line: bytes) -> str:
    sys.stderr.buffer.write(line)
    sys.stderr.buffer.flush()
    return line.decode(errors="replace")


def why_not_installed(said: str, platform: str) -> str:
    # Without a network pip finds no distribution either, but it has then retried, or failed on the build's own tools.
    lacking = re.search(r"^ERROR: (?:No matching distribution found for|Package) '?([\w.-]+)", said, re.MULTILINE)
    if not lacking or "Retrying" in said:
        return "The installation failed; pip's reason is above. Once that is mended, run the same command again."
    tried = f"3.{OLDEST_PYTHON[1]}"
    if platform == "win-arm64":
        return (
            f"pip found no wheel of {lacking[1]} for Windows on Arm. Windows 11 runs x64 programs there too, so "
            f"install the x64 build of Python {tried}, which python.org calls 64-bit, and run the launcher with it."
        )
    python = f"py -{tried}" if os.name == "nt" else f"python{tried}"
    return (
        f"pip found no wheel of {lacking[1]} for Python {sys.version.split()[0]} on {platform}. "
        f"Wheels often come months after a new Python, and none are made for a 32-bit one. txauction is tested on "
        f"64-bit Python {tried}; install that beside this one, and run:\n    {python} {Path('packaging', 'launch.py')}"
    )


def run(environment: Environment, arguments: list[str]) -> int:
    task, rest = (arguments[0], arguments[1:]) if arguments else (None, [])
    python = environment.program("python")
    if task == "lint":
        environment.prepare("lint")
        failed = [subprocess.call([environment.program(name), *words], cwd=ROOT) for name, *words in _LINTERS]
        return int(any(failed))
    if task in ("test", "build"):
        environment.prepare(task)
        # A build bundles the system's libraries, so it needs those of a real window too.
        platform, tool = ("offscreen", ["pytest"]) if task == "test" else ("xcb", ["PyInstaller", "--noconfirm"])
        spec = ["packaging/txauction.spec"] if task == "build" else []
        lacking = subprocess.call([python, "-c", _QT_CHECK.format(platform)], cwd=ROOT)
        return lacking or subprocess.call([python, "-m", *tool, *rest, *spec], cwd=ROOT)
    environment.prepare()
    return hand_over([environment.program("txauction"), *arguments])


def hand_over(command: list[str]) -> int:
    if os.name != "nt":
        os.execv(command[0], command)  # signals then reach it directly
    return subprocess.call(command)


def tested_python() -> list[str] | None:
    """The command for the Python that txauction is tested on, if this computer has it."""
    version = f"3.{OLDEST_PYTHON[1]}"
    name, *choice = ("py", f"-{version}") if os.name == "nt" else (f"python{version}",)
    if not (program := shutil.which(name)):
        return None
    tried = subprocess.run([program, *choice, "-c", ""], capture_output=True, check=False)
    return None if tried.returncode else [program, *choice]


def main() -> int:
    # Wheels for a newer Python come late, and an older one cannot run txauction.
    if sys.version_info[:2] != OLDEST_PYTHON and (python := tested_python()):
        return hand_over([*python, __file__, *sys.argv[1:]])
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"txauction needs Python 3.{OLDEST_PYTHON[1]} or later, and this is {sys.version.split()[0]}.")
    folder = Path(os.environ.get("TXAUCTION_VENV") or ROOT / ".venv-txauction").resolve()
    try:
        return run(Environment(folder, ROOT), sys.argv[1:])
    except OSError as error:
        sys.exit(f"{error.filename or folder}: {error.strerror}. TXAUCTION_VENV can name another folder to install in.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
