"""Exported files, read back by libraries other than those that wrote them."""

import csv
import email
import email.policy
import re
import zipfile
from xml.etree import ElementTree

from pypdf import PdfReader
from python_calamine import CalamineWorkbook


def pdf_pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def sheets(path):
    with CalamineWorkbook.from_path(path) as book:
        return {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(pdf_pages(path)) + str(PdfReader(path).metadata)
    return str(sheets(path)) if path.suffix == ".xlsx" else path.read_text("utf-8-sig")


def statement(folder, participant, suffix):
    (row,) = [row for row in csv_rows(folder / "confidential/mailing-list.csv") if row["participant"] == participant]
    return (folder / "confidential" / row["file"]).with_suffix(suffix)


def missing(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def formulas(path):
    """{(the sheet's number, the cell): (the formula, the value stored with it)}"""
    with zipfile.ZipFile(path) as parts:
        return {
            (int(match[1]), cell.get("r")): (cell.find("{*}f").text, float(cell.find("{*}v").text))
            for part in parts.namelist()
            if (match := re.fullmatch(r"xl/worksheets/sheet(\d+)\.xml", part))
            for cell in ElementTree.fromstring(parts.read(part)).iterfind(".//{*}c")
            if cell.find("{*}f") is not None
        }


def mail(path):
    return email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
