import codecs
import dataclasses
import os
import stat

import pytest

from tests.exchange.samples import complaints, valley, written
from tests.support import CASE_NAMES, load
from txauction.exchange.case_file import read_case, write_case
from txauction.model import limits

START = '{"format": "txauction-case/1",\n'
NAMED = START + ' "name": "Côte [{"}'


@pytest.mark.parametrize("name", CASE_NAMES)
def test_a_written_case_reads_back(name, tmp_path):
    write_case(load(name), tmp_path / "case.json")
    assert read_case(tmp_path / "case.json") == load(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
def test_any_unicode_encoding_is_read(encoding, tmp_path):
    assert read_case(written(tmp_path / "case.json", NAMED.replace("\n", "\r\n").encode(encoding))).name == "Côte [{"


def test_a_code_page_must_be_named(tmp_path):
    path = written(tmp_path / "case.json", NAMED.encode("cp1252"))
    assert "--encoding cp1252" in complaints(read_case, path)
    assert read_case(path, "cp1252").name == "Côte [{"
    assert '"klingon" is not an encoding' in complaints(read_case, path, "klingon")


BAD_FILES = [
    (b"", "is empty"),
    (codecs.BOM_UTF8 + b" \n", "is empty"),
    (START + ' "name" "x"}', "line 2, column 9: not valid JSON: expecting ':' delimiter"),
    (START + ' "buses": [{"id": "1"},]}', "a comma must not follow the last item"),
    (START + " // note\n}", "line 2, column 2: not valid JSON: comments are not allowed"),
    (START + " “name”: 1}", "straight double quotes"),
    (START + ' "buses": [{"id": "1', "cut short"),
    (START + ' "name": "a", "name": "b"}', 'case: the key "name" is given more than once'),
    (START + ' "participants": [{"id": "A", "id": "B"}]}', 'participants[0]: the key "id" is given more than once'),
    (START + ' "policy": {"delta": NaN}}', "policy, delta: must be a finite number, not NaN"),
    (START + ' "policy": {"reserve_price": -Infinity}}', "reserve_price: must be a finite number"),
    (START + ' "policy": {"reserve_price": 1e99999999999999999999}}', "must be a finite number"),
    (START + ' "policy": {"reserve_price": ' + "9" * 100_000 + "}}", "is above the limit"),
    ("[" * 100_000, "more than 16 deep"),
    ('{"a":' * 17 + "1" + "}" * 17, "more than 16 deep"),
    ("[]", "must be a JSON object"),
    (b"SQLite format 3\0", "is an auction file"),
    (bytes(range(256)), "is not a text file"),
]


@pytest.mark.parametrize(("contents", "expected"), BAD_FILES, ids=[bad[1] for bad in BAD_FILES])
def test_a_bad_file_is_refused_with_the_cause(contents, expected, tmp_path):
    message = complaints(read_case, written(tmp_path / "case.json", contents))
    assert expected in message
    assert len(message) < 400


def test_what_is_not_a_file_of_a_sane_size_is_refused(tmp_path):
    assert "no such file" in complaints(read_case, tmp_path / "absent.json")
    assert "is a folder" in complaints(read_case, tmp_path)
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "is 513 MB; the limit is 512 MB" in complaints(read_case, tmp_path / "huge.json")


def test_the_file_has_a_row_per_line_and_is_private(tmp_path):
    path = tmp_path / "case.json"
    write_case(valley(), path)
    assert (
        '  {"id": "205", "name": "PEÑA", "kv": 345, "area": "2", "zone": "1"},'
        in path.read_text(encoding="utf-8").splitlines()
    )
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_failed_write_leaves_the_earlier_file_and_no_other(tmp_path):
    path = written(tmp_path / "case.json", "earlier")
    broken = dataclasses.replace(valley(), lines=(dataclasses.replace(valley().lines[0], reactance=float("nan")),))
    with pytest.raises(ValueError, match="not JSON compliant"):
        write_case(broken, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
    assert "its folder does not exist" in complaints(write_case, valley(), tmp_path / "absent" / "case.json")
    assert "is a folder" in complaints(write_case, valley(), tmp_path)
