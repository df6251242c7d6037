import configparser
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the desktop entry is for Linux")
LINUX = ROOT / "packaging" / "linux"


def install(data, argument):
    environment = {**os.environ, "XDG_DATA_HOME": str(data)}
    return subprocess.run(["sh", LINUX / "install.sh", argument], env=environment, capture_output=True, text=True)


def test_the_menu_entry_is_installed_and_removed(tmp_path):
    program, data = tmp_path / "my $ 100% txauction", tmp_path / "share"
    program.touch(0o755)
    assert install(data, program).returncode == 0
    entry = configparser.RawConfigParser()
    entry.read(data / "applications" / "txauction.desktop")
    assert entry["Desktop Entry"]["Exec"] == rf'"{tmp_path}/my \\$ 100%% txauction" %f'
    kind = ElementTree.parse(data / "mime" / "packages" / "txauction.xml").find("{*}mime-type").get("type")
    assert entry["Desktop Entry"]["MimeType"] == f"{kind};"
    assert (data / "icons" / "hicolor" / "scalable" / "apps" / f"{entry['Desktop Entry']['Icon']}.svg").exists()

    assert install(data, "--remove").returncode == 0
    assert not list(data.rglob("*txauction*"))
    assert program.exists()


def test_a_missing_program_installs_nothing(tmp_path):
    run = install(tmp_path / "share", tmp_path / "absent")
    assert run.returncode == 2 and "absent is not a program" in run.stderr
    assert not (tmp_path / "share").exists()


def test_the_mime_type_recognises_an_auction_file():
    content = (ROOT / "tests" / "fixtures" / "format-1.txauction").read_bytes()
    matches = ElementTree.parse(LINUX / "txauction.xml").findall(".//{*}match")
    assert [content.startswith(each.get("value").encode(), int(each.get("offset"))) for each in matches] == [True, True]
