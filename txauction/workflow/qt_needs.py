"""What Qt needs of a Linux system. Qt aborts the process when something is missing, so this looks first."""

import ctypes
import importlib.util
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from txauction.model.problems import AuctionError, quoted

# (ids in /etc/os-release, the name for people, the command)
_FAMILIES = (
    ({"debian", "ubuntu"}, "Debian or Ubuntu", "sudo apt-get install"),
    ({"fedora", "rhel", "centos"}, "Fedora", "sudo dnf install"),
    ({"arch"}, "Arch", "sudo pacman -S"),
)
# {library: its package in each family}
_PACKAGES = {
    "libEGL": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libOpenGL": ("libopengl0", "libglvnd-opengl", "libglvnd"),
    "libX11": ("libx11-6", "libX11", "libx11"),
    "libX11-xcb": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libdbus-1": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libfreetype": ("libfreetype6", "freetype", "freetype2"),
    "libglib-2.0": ("libglib2.0-0", "glib2", "glib2"),
    "libgthread-2.0": ("libglib2.0-0", "glib2", "glib2"),
    "libwayland-client": ("libwayland-client0", "libwayland-client", "wayland"),
    "libwayland-cursor": ("libwayland-cursor0", "libwayland-cursor", "wayland"),
    "libxcb-cursor": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-image": ("libxcb-image0", "xcb-util-image", "xcb-util-image"),
    "libxcb-keysyms": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-render-util": ("libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    "libxcb-util": ("libxcb-util1", "xcb-util", "xcb-util"),
    "libxkbcommon": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    "libxkbcommon-x11": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libz": ("zlib1g", "zlib", "zlib"),
    "libzstd": ("libzstd1", "libzstd", "zstd"),
}
_NO_DISPLAY_NEEDED = "Every other command works without one; see `txauction --help`."


def check_window() -> None:
    """Raise AuctionError, saying what to do, unless one of the platforms that Qt will try can open a window."""
    if sys.platform != "linux":
        return
    asked = [name.partition(":")[0] for name in os.environ.get("QT_QPA_PLATFORM", "").split(";") if name]
    present = [
        name for name, variable in (("xcb", "DISPLAY"), ("wayland", "WAYLAND_DISPLAY")) if os.environ.get(variable)
    ]
    obstacles = []
    for name in asked or present or ["xcb"]:
        if not (obstacle := missing_libraries(name) or _no_display(name)):
            return
        obstacles.append(obstacle)
    raise AuctionError(f"The window cannot open. {obstacles[0]}")


def missing_libraries(qt_platform: str = "offscreen") -> str | None:
    """The system libraries that Qt lacks for that platform, and the command that installs them."""
    spec = importlib.util.find_spec("PySide6")
    if sys.platform != "linux" or not spec or not spec.origin:
        return None
    qt = Path(spec.origin).parent / "Qt"
    needed = [*qt.glob("lib/libQt6Widgets.so.6"), *sorted(qt.glob(f"plugins/platforms/libq{qt_platform}*.so"))[:1]]
    missing = sorted({name for library in needed for name in _unresolved(library)})
    return install_advice(missing, _system_ids()) if missing else None


def _unresolved(library: Path) -> list[str]:
    try:
        ctypes.CDLL(str(library))
    except OSError as error:
        # The loader stops at the first missing library; ldd lists them all.
        names = re.findall(r"(lib[\w.+-]+\.so[\d.]*): cannot open", str(error))
        with suppress(OSError, subprocess.SubprocessError):
            listing = subprocess.run(["ldd", library], capture_output=True, text=True, timeout=20, check=False)
            names += re.findall(r"(\S+) => not found", listing.stdout)
        return names
    return []


def _system_ids() -> set[str]:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return set()
    return {release["ID"], *release.get("ID_LIKE", "").split()}


def install_advice(libraries: Iterable[str], system_ids: set[str]) -> str:
    names = list(libraries)
    packages = [found for name in names if (found := _packages(name))]
    lines = [f"Qt needs system libraries that are not installed: {', '.join(names)}."]
    known = any(ids & system_ids for ids, _, _ in _FAMILIES)
    for index, (ids, family, command) in enumerate(_FAMILIES):
        if packages and (ids & system_ids or not known):
            lines += [f"On {family}:", f"    {command} {' '.join(sorted({each[index] for each in packages}))}"]
    if len(packages) < len(names):
        lines.append("Your package manager can search for the package that provides a library.")
    return "\n".join(lines)


def _packages(library: str) -> tuple[str, str, str] | None:
    stem, _, version = library.partition(".so.")
    if stem not in _PACKAGES and stem.startswith("libxcb"):
        return stem + version, "libxcb", "libxcb"
    return _PACKAGES.get(stem)


def _no_display(qt_platform: str) -> str | None:
    if qt_platform == "xcb":
        display = os.environ.get("DISPLAY")
        if not display:
            return f"There is no display: DISPLAY is not set. Over SSH, connect with `ssh -X`. {_NO_DISPLAY_NEEDED}"
        if not _x_server_answers():
            return f"The display {quoted(display)} does not answer, or refuses this user. {_NO_DISPLAY_NEEDED}"
    elif qt_platform.startswith("wayland") and "WAYLAND_SOCKET" not in os.environ:
        socket = Path(os.environ.get("XDG_RUNTIME_DIR", "/"), os.environ.get("WAYLAND_DISPLAY") or "wayland-0")
        if not socket.exists():
            return f"There is no Wayland display at {socket}. {_NO_DISPLAY_NEEDED}"
    return None


def _x_server_answers() -> bool:
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # this Qt brings its own
    xcb.xcb_connect.restype = ctypes.c_void_p
    # Left open: an X server resets when its last client leaves, and would then refuse Qt for a moment.
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))
