# The standalone application: python packaging/launch.py build
# It is a folder, not one file: it starts faster, and Qt's libraries stay replaceable, as their licence requires.

import re
import sys
from pathlib import Path

import ortools
from PyInstaller.utils.hooks import collect_submodules
from PyInstaller.utils.hooks.qt import QtLibraryInfo
from PySide6.QtGui import QImage

sys.path.insert(0, SPECPATH)
import notices

from txauction import windows_runtime
from txauction.version import __version__

ROOT = Path(SPECPATH).parent
# Qt plugins that the window never uses, and that would bring GTK, QML and networking with them.
UNUSED = re.compile(r"gtk3|eglfs|egldevice|generic/|qvnc|linuxfb|qminimal|vkkhr|qpdf|virtualkeyboard")


def icon(suffix):
    path = Path(workpath, f"txauction.{suffix}")
    if not QImage(str(ROOT / "resources/icons/txauction.svg")).scaled(256, 256).save(str(path)):
        raise SystemExit(f"Qt could not write {path}")
    return str(path)


def shipped(folder, *patterns):
    paths = [path for pattern in patterns for path in (ROOT / folder).rglob(pattern) if path.is_file()]
    return [(path, Path("txauction/_shipped", path.parent.relative_to(ROOT))) for path in paths]


# Left out before the analysis, which would otherwise collect the libraries that they link to.
qt_plugins = QtLibraryInfo.collect_plugins
QtLibraryInfo.collect_plugins = lambda qt, kind: [
    (source, place) for source, place in qt_plugins(qt, kind) if not UNUSED.search(f"{kind}/{Path(source).name}")
]

# clearing loads HiGHS with ctypes, and on Windows the Visual C++ runtime before it, each from its own place.
libraries = [(path, "ortools/.libs") for path in (Path(ortools.__file__).parent / ".libs").glob("*highs*")]
if sys.platform == "win32":
    (runtime,) = windows_runtime.shipped_folders()
    libraries += [(runtime / name, runtime.name) for name in windows_runtime.LIBRARIES]

analysis = Analysis(
    [ROOT / "txauction/__main__.py"],
    pathex=[ROOT],
    binaries=libraries,
    datas=shipped("resources", "*") + shipped("docs", "*.md", "*.png"),
    # txauction loads some of its own modules by name.
    hiddenimports=[*collect_submodules("txauction"), "PySide6.QtSvg"],
    # Optional imports of the libraries, which txauction never reaches. GNU Readline is also under the GPL.
    excludes=[
        *("dask", "distributed"),  # the extra `cluster`: its workers need a pip installation in any case
        *("hypothesis", "mypy", "pandas", "pip", "pygments", "pytest", "readline", "rich", "setuptools", "tkinter"),
        "PySide6.QtNetwork",
    ],
)
analysis.datas = [each for each in analysis.datas if "translations" not in Path(each[0]).parts]

archive = PYZ(analysis.pure)


def program(name, **options):
    return EXE(archive, analysis.scripts, name=name, exclude_binaries=True, upx=False, **options)


if sys.platform == "win32":
    # A Windows program either has a console or has none.
    programs = [program("txauction", icon=icon("ico")), program("txauction-window", console=False, icon=icon("ico"))]
else:
    programs = [program("txauction", console=sys.platform != "darwin")]

texts = Path(workpath, "licences")
notices.collect([Path(source) for _, source, kind in (*analysis.pure, *analysis.binaries) if kind != "SYMLINK"], texts)
extras = Tree(str(texts), prefix="licences")
if sys.platform == "linux":
    extras += Tree(str(ROOT / "packaging/linux"), prefix="linux")
folder = COLLECT(*programs, analysis.binaries, analysis.datas, extras, name="txauction", upx=False)

if sys.platform == "linux":
    Path(folder.name, "install.sh").symlink_to("_internal/linux/install.sh")
    Path(folder.name, "install.sh").chmod(0o755)
    Path(folder.name, "licences").symlink_to("_internal/licences")
elif sys.platform == "darwin":
    kind = "org.txauction.auction"
    BUNDLE(
        folder,
        name="txauction.app",
        icon=icon("icns"),
        version=__version__,
        bundle_identifier="org.txauction.txauction",
        info_plist={
            "CFBundleDocumentTypes": [
                {"CFBundleTypeName": "Transmission auction", "CFBundleTypeRole": "Editor", "LSItemContentTypes": [kind]}
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": kind,
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["txauction"]},
                }
            ],
        },
    )
