import os

from tests.auctions import full_case
from txauction.drafts import draft_in
from txauction.exchange.case_file import write_case


def test_an_export_removes_a_draft_abandoned_long_ago_but_not_one_being_written(tmp_path):
    with draft_in(tmp_path) as abandoned, draft_in(tmp_path) as in_use:
        os.utime(abandoned, (0, 0))
        write_case(full_case(), tmp_path / "case.json")
        assert set(tmp_path.iterdir()) == {in_use, tmp_path / "case.json"}
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]
