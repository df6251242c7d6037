import os
from decimal import Decimal

from txauction.workflow.logs import log_unexpected


def test_the_log_has_the_place_of_an_error_but_no_value(tmp_path, monkeypatch):
    monkeypatch.setattr("txauction.workflow.logs.log_path", lambda: tmp_path / "logs" / "txauction.log")
    price = Decimal(7654321)
    try:
        try:
            {}[price]
        except KeyError as error:
            raise ValueError(f"a bid of {price}") from error
    except ValueError as error:
        path = log_unexpected(error)
    text = path.read_text()
    assert "ValueError" in text and "KeyError" in text and "test_logs.py" in text
    assert str(price) not in text
    assert os.name != "posix" or path.stat().st_mode & 0o077 == 0


def test_a_log_that_cannot_be_written_is_no_further_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("txauction.workflow.logs.log_path", lambda: tmp_path / "file" / "txauction.log")
    assert log_unexpected(ValueError()) is None
