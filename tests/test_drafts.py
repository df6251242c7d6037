import errno
import os
import sys
from pathlib import Path

import pytest

from tests.auctions import full_case, mixed_result
from txauction import cli
from txauction.drafts import draft_in, refuses_writing
from txauction.exchange.case_file import write_case
from txauction.workflow.auction import Auction


def test_an_export_removes_a_draft_abandoned_long_ago_but_not_one_being_written(tmp_path):
    with draft_in(tmp_path) as abandoned, draft_in(tmp_path) as in_use:
        os.utime(abandoned, (0, 0))
        write_case(full_case(), tmp_path / "case.json")
        assert set(tmp_path.iterdir()) == {in_use, tmp_path / "case.json"}
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


@pytest.mark.parametrize(("cause", "refused"), [(errno.EACCES, True), (errno.EROFS, True), (errno.ENOSPC, False)])
def test_a_folder_that_takes_no_file_is_tried_once(tmp_path, monkeypatch, cause, refused):
    assert not refuses_writing(tmp_path)
    tried = []

    def refuse(path, *_):  # as a folder's permissions do on Windows, where a test cannot set them with chmod
        assert not tried
        tried.append(path)
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(os, "open", refuse)
    assert refuses_writing(tmp_path) == refused and tried
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere these folders are for their owner only")
def test_backups_and_statements_take_the_permissions_of_their_folder_on_windows(tmp_path, monkeypatch):
    modes, mkdir = {}, os.mkdir

    def noting(path, mode=0o777):
        modes[Path(path).name] = mode
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", noting)
    with Auction.create(tmp_path / "a.txauction", mixed_result().case) as auction:
        auction.add_run(mixed_result())
        auction.open_bidding()
        auction.close_bidding()
        auction.finalise()
    assert cli.main(["export", str(tmp_path / "a.txauction"), "--statements", str(tmp_path / "out")]) == 0
    assert modes.keys() >= {"a.txauction.backups", "confidential"}
    assert 0o700 not in modes.values()  # the one mode that Python acts on there
