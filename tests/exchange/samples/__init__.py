"""Small made-up files, and ways to import them."""

import json
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter

from txauction.model.case import Case
from txauction.model.problems import BadInput
from txauction.workflow.importing import ImportOptions, import_files

SAMPLES = Path(__file__).parent


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


@cache
def valley():
    """Five buses and three participants, with no bids."""
    tables = {"participants": [SAMPLES / "participants.csv"]}
    return import_files(Case(), network=SAMPLES / "valley.m", tables=tables).case


def written(path, contents):
    """Text, bytes, or a workbook given as rows or as {sheet: rows}."""
    if isinstance(contents, str | bytes):
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path
    with xlsxwriter.Workbook(path) as book:
        for name, rows in (contents if isinstance(contents, dict) else {"Sheet1": contents}).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def imported(folder, contents, table="bids", case=None, **options):
    path = written(folder / ("table.csv" if isinstance(contents, str | bytes) else "table.xlsx"), contents)
    return import_files(valley() if case is None else case, tables={table: [path]}, options=ImportOptions(**options))


def complaints(action, *arguments, **options):
    """The problems for which the call is refused, a line each."""
    with pytest.raises(BadInput) as refusal:
        action(*arguments, **options)
    return str(refusal.value)


def month():
    """A small month with options, offers, three times of use and an outage list, as its case file's JSON."""
    return json.loads(sample("month.json"), parse_float=Decimal)
