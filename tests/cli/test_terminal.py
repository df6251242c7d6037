"""What a pipe or a file receives. Each test needs a process of its own, with real streams."""

import dataclasses
import os
import subprocess
import sys

from tests.support import ROOT, load
from txauction.workflow.auction import Auction

NAME = "Łódź δ 東京"


def status(tmp_path, **options):
    Auction.create(tmp_path / "a.txauction", dataclasses.replace(load("paper-4.1.3"), name=NAME)).close()
    command = [sys.executable, "-m", "txauction", "status", tmp_path / "a.txauction"]
    environment = {**os.environ, "LC_ALL": "C.UTF-8", "PYTHONIOENCODING": options.pop("encoding", "")}
    return subprocess.run(command, cwd=ROOT, env=environment, stderr=subprocess.PIPE, **options)


def test_redirected_output_is_utf8(tmp_path):
    assert NAME.encode() in status(tmp_path, stdout=subprocess.PIPE).stdout


def test_an_encoding_that_was_asked_for_is_kept_and_loses_no_letter(tmp_path):
    printed = status(tmp_path, stdout=subprocess.PIPE, encoding="cp1252").stdout
    assert b"\\u0141\xf3d\\u017a \\u03b4" in printed


def test_a_reader_that_has_gone_is_status_141_and_no_message(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as pipe:
        done = status(tmp_path, stdout=pipe)
    assert (done.returncode, done.stderr) == (141, b"")
