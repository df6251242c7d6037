import errno
import os

import pytest

from tests.auctions import full_case
from txauction.drafts import draft_in, refuses_writing
from txauction.exchange.case_file import write_case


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
