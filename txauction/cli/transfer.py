"""The commands that move data in and out: import, export and template."""

import os
from argparse import Namespace
from pathlib import Path

from txauction.cli.terminal import StatusLine, contents_of, say
from txauction.cli.transfer_arguments import FILE_KINDS, flag
from txauction.exchange.case_file import read_case, write_case
from txauction.exchange.files import replacing
from txauction.model import columnwise
from txauction.model.case import TABLES, Case
from txauction.model.plain import to_json
from txauction.model.problems import BadInput, refusal
from txauction.workflow.auction import Auction
from txauction.workflow.rules import check_unlocked, refuse
from txauction.workflow.sources import is_auction_file

_LARGE_BYTES = 1_000_000
_OF_INPUTS = (".json", ".csv", ".tsv", ".xlsx", ".zip", ".m", ".raw", ".rawx", ".epc", ".aux", ".con", ".sub", ".mon")
_BEAR_ON_EXISTING_RIGHTS = (
    "buses",
    "hubs",
    "lines",
    "links",
    "interfaces",
    "contingencies",
    "periods",
    "existing_rights",
    "policy",
)


@columnwise.in_bulk()
def run_import(options: Namespace) -> None:
    tables = {table: paths for table in FILE_KINDS if (paths := getattr(options, table))}
    sources = _sources(options, tables)
    if not sources:
        raise refuse("nothing to import; give --case, --network, --folder or a table such as --bids")
    label = f"Import {', '.join(path.name for path in sources)}"
    if not os.path.lexists(options.file):
        if options.file.suffix.lower() in _OF_INPUTS:
            raise refusal(options.file, "is the auction file to create, so name it *.txauction")
        case, notes = _imported(Case(), options, tables)
        Auction.create(options.file, case, label=label).close()
        outcome = "Created"
    else:
        with Auction.open(options.file) as auction:
            check_unlocked(auction.state)
            before, head = auction.case, auction.audit_head
            case, notes = _imported(before, options, tables)
            # The files are read without the lock, and again under it only if another writer came in between.
            auction.change(
                lambda now: case if now is before else _imported(now, options, tables)[0], label, options.reason
            )
            case, outcome = auction.case, "Nothing new for" if auction.audit_head == head else "Updated"
    for note in notes:
        print(note)
    print(f"{outcome} {options.file}: {contents_of(case)}.")


def _imported(current: Case, options: Namespace, tables: dict[str, list[Path]]) -> tuple[Case, tuple[str, ...]]:
    notes: tuple[str, ...] = ()
    with StatusLine() as line:
        if (
            options.folder
            or sum(path.stat().st_size for path in _sources(options, tables) if path.is_file()) > _LARGE_BYTES
        ):
            line.show("Reading and checking…")
        case = read_case(options.case, options.encoding) if options.case else current
        if options.network or options.folder or tables:
            from txauction.workflow.importing import ImportOptions, import_files

            how = ImportOptions(
                decimal_mark={"point": ".", "comma": ",", None: None}[options.decimal],
                encoding=options.encoding,
                sheet=options.sheet,
                header_row=options.header_row,
                hours=options.hours,
                columns=tuple(options.column),
                per_mwh=options.per_mwh,
                dates=options.dates,
                curves=options.curves,
                participant=options.participant,
                register_participants=options.register_participants,
                replace=options.replace,
                area_hubs=options.area_hubs,
                dc_links=options.dc_links,
                emergency_rating=options.emergency_rating,
                only_listed=options.only_listed,
                ercot_rules=options.ercot_rules,
                skip=tuple(options.skip),
                allow_unmatched=options.allow_unmatched,
            )
            imported = import_files(case, *options.folder, network=options.network, tables=tables, options=how)
            case, notes = imported.case, imported.notes
        may_be_oversold = case.existing_rights and case.policy.oversold == "refuse"
        if may_be_oversold and any(getattr(case, n) != getattr(current, n) for n in _BEAR_ON_EXISTING_RIGHTS):
            from txauction.grid.feasibility import existing_rights_problems

            if problems := existing_rights_problems(case):
                raise BadInput(problems)
    return case, notes


def _sources(options: Namespace, tables: dict[str, list[Path]]) -> list[Path]:
    return [
        path for paths in ([options.case, options.network], options.folder, *tables.values()) for path in paths if path
    ]


def run_export(options: Namespace) -> None:
    tables = {table: path for table in TABLES if (path := getattr(options, table))}
    files = [path for path in (options.case, options.result, *tables.values()) if path]
    if not (files or options.statements or options.ercot):
        raise refuse(
            f"nothing to export; give --statements, --ercot, --result, --case or a table such as {flag('bids')}"
        )
    for path in files:
        if is_auction_file(path):
            raise refusal(path, "is the name of an auction file; choose another for the export")
        # Found now, so that a mistyped path does not leave the export half done.
        folder = path.resolve().parent
        made = (each.resolve() for each in (options.statements, options.ercot) if each)
        if not (folder.is_dir() or any(each.is_relative_to(folder) for each in made)):
            raise refusal(path, "cannot be written: its folder does not exist")
    with Auction.open(options.file) as auction:
        if options.statements or options.ercot or options.result:
            _export_run(auction, options)
        if options.case:
            write_case(auction.case, options.case)
        for table, path in tables.items():
            from txauction.workflow.importing import export_table

            export_table(auction.case, table, path, per_mwh=options.per_mwh)
    for path in files:
        print(f"Wrote {path}.")


def _export_run(auction: Auction, options: Namespace) -> None:
    final = auction.final_run_of(options.revision)
    run = auction.run(final if options.run is None else options.run)
    if final not in (None, run.id):
        raise refuse(f"Run {run.id} is not the final run of revision {options.revision}.")
    if options.statements:
        from txauction.workflow.exporting import export_statements

        with StatusLine() as line:
            export = export_statements(
                auction,
                options.statements,
                run,
                revision=options.revision,
                replace=options.replace,
                progress=lambda done, total: line.show(f"Writing document {min(done + 1, total):,} of {total:,}"),
            )
        say(*(f"Note: {warning}" for warning in export.warnings))
        kind = "final" if auction.issuance(run, options.revision).final else "preliminary"
        count = f"{export.statements:,} {kind} statement{'s' * (export.statements != 1)}"
        print(f"Wrote {count} of run {run.id}, the operator's report and the public results to {export.directory}.")
    if options.ercot:
        from txauction.workflow.exporting import export_ercot

        export = export_ercot(auction, options.ercot, run, revision=options.revision, replace=options.replace)
        say(*(f"Note: {warning}" for warning in export.warnings))
        print(f"Wrote the awards, point prices and binding limits of run {run.id} to {export.directory}.")
    if options.result:
        with replacing(options.result) as draft:
            draft.write_text(f"{to_json(run.to_dict())}\n", encoding="utf-8")


def run_template(options: Namespace) -> None:
    from txauction.workflow.importing import write_template

    if os.path.lexists(options.path):
        raise refusal(options.path, "already exists, and may have been filled in; choose another name")
    write_template(options.table.replace("-", "_"), options.path)
    print(f"Wrote {options.path}.")
