import importlib.machinery
import shutil
import subprocess
import sys

import pytest

from txauction.model.problems import AuctionError
from txauction.workflow.qt_needs import check_window, install_advice

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux leaves Qt's libraries to the system")


@pytest.fixture
def bare(monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    return monkeypatch


def test_offscreen_needs_no_display(bare):
    bare.setenv("QT_QPA_PLATFORM", "offscreen")
    assert check_window() is None


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("DISPLAY", "", "DISPLAY is not set"),
        ("DISPLAY", "nonsense", "does not answer"),
        ("WAYLAND_DISPLAY", "w", "no Wayland"),
    ],
)
def test_a_missing_display_is_named(bare, tmp_path, variable, value, message):
    bare.setattr("txauction.workflow.qt_needs.missing_libraries", lambda platform: None)
    bare.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    bare.setenv(variable, value)
    with pytest.raises(AuctionError, match=message):
        check_window()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_every_library_that_a_plugin_lacks_is_named(bare, tmp_path):
    (plugins := tmp_path / "Qt" / "plugins" / "platforms").mkdir(parents=True)
    build = ["cc", "-shared", "-Wl,--no-as-needed"]
    (source := tmp_path / "empty.c").write_text("int nothing;")
    absent = [tmp_path / name for name in ("libxcb-cursor.so.99", "libEGL.so.99")]
    for library in absent:
        subprocess.run([*build, source, f"-Wl,-soname,{library.name}", "-o", library], check=True)
    subprocess.run([*build, source, *absent, "-o", plugins / "libqxcb.so"], check=True)
    spec = importlib.machinery.ModuleSpec("PySide6", None, origin=str(tmp_path / "__init__.py"))
    bare.setattr("importlib.util.find_spec", lambda name: spec)
    with pytest.raises(AuctionError, match=r"not installed: libEGL.so.99, libxcb-cursor.so.99"):
        check_window()


def test_the_advice_is_the_command_of_this_system():
    missing = ["libxcb-cursor.so.0", "libxcb-shape.so.0"]
    commands = {
        "ubuntu": "sudo apt-get install libxcb-cursor0 libxcb-shape0",
        "fedora": "sudo dnf install libxcb xcb-util-cursor",
        "arch": "sudo pacman -S libxcb xcb-util-cursor",
    }
    for system, command in commands.items():
        assert install_advice(missing, {system}).endswith(command)
        assert install_advice(missing, {system}).count("sudo") == 1
        assert command in install_advice(missing, {"other"})
