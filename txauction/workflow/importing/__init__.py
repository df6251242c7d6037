"""Bring networks, lists and tables into a case, all or nothing, and send tables out."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from txauction.exchange.dates import ORDERS
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.columns import TITLES, targets_of
from txauction.exchange.tables.layout import IGNORE, RENAMED
from txauction.exchange.tables.writer import write_table
from txauction.model import columnwise, limits
from txauction.model.case import TABLES, Case
from txauction.model.money import exact
from txauction.model.problems import BadInput, Problem, did_you_mean, quoted, refusal
from txauction.workflow.importing.batch import Import, Imported
from txauction.workflow.importing.parts import KINDS, parts_in, parts_of_kind, parts_of_network

__all__ = ["Import", "ImportOptions", "Imported", "export_table", "import_files", "write_template"]

PathLike = str | os.PathLike[str]
_DEFAULTS = ImportOptions()


@columnwise.in_bulk()
def import_files(
    case: Case,
    *paths: PathLike,
    network: PathLike | None = None,
    tables: Mapping[str, PathLike | Iterable[PathLike]] | None = None,
    options: ImportOptions = _DEFAULTS,
) -> Imported:
    """The case with the files in it. Raises BadInput with the problems of all the files.

    `paths` are folders, zips or files, each of which is read as whatever it holds. `tables` names the kind of each of
    its files: a table of the case, "monitored", "subsystems" or "mapping".
    """
    if options.hours is not None:
        options = dataclasses.replace(options, hours=exact(options.hours))
    parts = parts_of_network(Path(network), options) if network is not None else []
    for kind, given in (tables or {}).items():
        files = [given] if isinstance(given, str | os.PathLike) else given
        parts += parts_of_kind(_known(kind, KINDS), map(Path, files), options)
    parts += parts_in(map(Path, paths), options)
    given_tables = {part.kind for part in parts if part.kind in TITLES}
    if any(part.component for part in parts):
        given_tables |= {"buses", "lines"}
    _check_options(options, given_tables)
    work = Import(case, options)
    work.add(parts)
    work.check_choices()
    return work.finish()


def export_table(case: Case, table: str, path: PathLike, *, per_mwh: bool = False) -> None:
    """Write one table as .csv, .tsv or .xlsx. With `per_mwh`, a price is divided by the hours of its periods."""
    write_table(case, _known(table, TABLES), Path(path), per_mwh=per_mwh)


def write_template(table: str, path: PathLike) -> None:
    """Write a table's header, to be filled in."""
    export_table(Case(), table, path)


def _known(table: str, known: Mapping[str, object]) -> str:
    if table not in known:
        raise refusal("table", f"{quoted(table)} is unknown{did_you_mean(table, known)}")
    return table


def _check_options(options: ImportOptions, tables: Iterable[str]) -> None:
    fields = {IGNORE, *(key for table in tables for key in targets_of(table))}
    problems = [
        Problem("--column", f"{quoted(key)} is not a field of the tables being imported{did_you_mean(key, fields)}")
        for key, _ in options.columns
        if RENAMED.get(key, key) not in fields
    ]
    for flag, value, allowed in (
        ("--decimal", options.decimal_mark, (None, ".", ",")),
        ("--curves", options.curves, (None, "totals", "increments")),
        ("--dates", options.dates, (None, *ORDERS)),
        ("--emergency-rating", options.emergency_rating, ("b", "c")),
    ):
        if value not in allowed:
            problems.append(Problem(flag, f"must be {' or '.join(map(quoted, allowed[-2:]))}, not {quoted(value)}"))
    if options.hours is not None and not (options.hours.is_finite() and 0 < options.hours <= limits.MAX_HOURS):
        problems.append(Problem("--hours", f"must be above 0 and at most {limits.MAX_HOURS:,.0f}"))
    if problems:
        raise BadInput(problems)
