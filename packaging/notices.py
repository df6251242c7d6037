"""Gathers the licence texts of everything that a standalone build bundles, from where it is installed."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Qt's wheels carry no licence text, and Debian's copyright files only refer to the common ones.
_COMMON_TEXTS = "/usr/share/common-licenses"
_QT_TEXTS = ("LGPL-3", "GPL-3")
_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]e|copying|notice)", re.IGNORECASE)


def collect(bundled: Iterable[Path], folder: Path) -> None:
    """Fill `folder` with a subfolder of texts for each package that a bundled file came from, and an index."""
    files = {os.path.normpath(path) for path in bundled}
    parts = {
        "txauction": {"LICENSE": ROOT / "LICENSE", "licences.md": ROOT / "docs" / "licences.md"},
        "common": _common_texts(),
        f"Python-{platform.python_version()}": {"LICENSE.txt": _python_licence()},
    }
    for package in metadata.distributions():
        owned = {os.path.normpath(str(package.locate_file(file))): file.as_posix() for file in package.files or ()}
        # PyInstaller's own part of a build is the program that starts it.
        if package.name.lower() == "pyinstaller" or files & owned.keys():
            parts[f"{package.name}-{package.version}"] = {
                re.sub(r"^[^/]*\.dist-info/", "", name): Path(path)
                for path, name in owned.items()
                if name.endswith(".dist-info/METADATA")
                or (_LICENCE_FILE.search(name) and not name.endswith((".py", ".pyc")))
            }
            files -= owned.keys()
    # On Windows the standard library's compiled modules are in a folder of their own.
    covered = (ROOT, Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs"))
    others = [path for path in map(Path, files) if path.is_file() and not any(map(path.is_relative_to, covered))]
    unknown = []
    for library in sorted(library for library in others if "python3" not in library.name.lower()):
        if system_package := _debian_package(library):
            parts[system_package] = {"copyright": Path("/usr/share/doc", system_package.split("_")[0], "copyright")}
        else:
            unknown.append(library.name)

    shutil.rmtree(folder, ignore_errors=True)
    for part, texts in parts.items():
        for name, source in texts.items():
            (folder / part / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / part / name)
    index = ["This build includes the following. Start with txauction/licences.md.", "", *sorted(parts, key=str.lower)]
    if unknown:
        index += ["", "System libraries whose licence texts were not found:", "", *unknown]
        print(f"Add the licences of these before you distribute the build: {', '.join(unknown)}", file=sys.stderr)
    (folder / "README.txt").write_text("\n".join(index) + "\n", encoding="utf-8")


def _common_texts() -> dict[str, Path]:
    folder = Path(os.environ.get("TXAUCTION_LICENCE_TEXTS", _COMMON_TEXTS))
    if not all((folder / name).is_file() for name in _QT_TEXTS):
        sys.exit(
            f"Qt may not be bundled without its licence, and {folder} lacks it. Save the GNU licences as "
            f"{' and '.join(_QT_TEXTS)} in a folder, and name that folder in TXAUCTION_LICENCE_TEXTS."
        )
    return {path.name: path for path in folder.iterdir() if path.is_file()}


def _python_licence() -> Path:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (path := Path(folder, "LICENSE.txt")).is_file():
            return path
    sys.exit("This Python has no LICENSE.txt to bundle. Build with another.")


def _debian_package(library: Path) -> str | None:
    """NAME_VERSION of the package that installed the library."""
    if not shutil.which("dpkg-query"):
        return None
    # By its last folder and its name, since /lib and /usr/lib may be one place.
    real = library.resolve()
    name = _dpkg("--search", f"*/{real.parent.name}/{real.name}").partition(": ")[0]
    return _dpkg("--show", "--showformat=${Package}_${Version}", name).replace(":", "-") if name else None


def _dpkg(*arguments: str) -> str:
    return subprocess.run(["dpkg-query", *arguments], capture_output=True, text=True, check=False).stdout
