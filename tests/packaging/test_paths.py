"""Git must be able to check every file out on Windows and macOS."""

import re
import shutil
import subprocess
import unicodedata
from pathlib import PurePosixPath

import pytest

from tests.support import ROOT

RESERVED = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)
FORBIDDEN = re.compile(r'[<>:"\\|?*\x00-\x1f]|[. ]$')
# Windows allows 259 characters. The rest is for the folder that holds the checkout.
LONGEST = 100


def faults(files):
    paths = {path for file in map(PurePosixPath, files) for path in (file, *file.parents[:-1])}
    spellings = {}
    for path in sorted(paths):
        if RESERVED.fullmatch(path.name):
            yield f"{path} has a reserved name"
        if FORBIDDEN.search(path.name):
            yield f"{path} has a forbidden character"
        if len(str(path)) > LONGEST:
            yield f"{path} is too long"
        first = spellings.setdefault(unicodedata.normalize("NFC", str(path)).casefold(), path)
        if first != path:
            yield f"{path} clashes with {first}"


def test_every_path_in_the_repository_can_be_checked_out():
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, to list the repository's files")
    # With the files that are not yet added, so that a fault shows before it is committed.
    command = ["git", "-c", "safe.directory=*", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    files = subprocess.check_output(command, cwd=ROOT, encoding="utf-8").rstrip("\0").split("\0")
    assert "pyproject.toml" in files
    assert list(faults(files)) == []


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        (["networks/con.py"], "networks/con.py has a reserved name"),
        (["AUX/case.json"], "AUX has a reserved name"),
        (["lpt1.tar.gz"], "lpt1.tar.gz has a reserved name"),
        (["12:30.csv"], "12:30.csv has a forbidden character"),
        (["notes./a.md"], "notes. has a forbidden character"),
        (["a" * 101], f"{'a' * 101} is too long"),
        (["Docs/a.md", "docs/b.md"], "docs clashes with Docs"),
        (["caf\xe9", "cafe\u0301"], "caf\xe9 clashes with cafe\u0301"),
    ],
    ids=["file", "folder", "two extensions", "colon", "last dot", "length", "case", "accent"],
)
def test_each_kind_of_fault_is_found(files, fault):
    assert list(faults([*files, "console.py", "lists.con", "com10"])) == [fault]
