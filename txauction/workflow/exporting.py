"""Export a run: every statement, the operator's report and the public results, or its tables in ERCOT's columns."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from txauction.exchange.documents import explanations, limits, public
from txauction.exchange.documents.amendments import Amendment
from txauction.exchange.documents.content import Document, Row, status_of
from txauction.exchange.documents.ercot import ErcotTables
from txauction.exchange.documents.folder import CONFIDENTIAL, PUBLIC, Folder, file_stem, new_folder
from txauction.exchange.documents.report import operator_report
from txauction.exchange.documents.shift_factors import ShiftFactors
from txauction.exchange.documents.spreadsheets import csv_bytes
from txauction.exchange.documents.statement import statement_document
from txauction.exchange.documents.statement_csv import statement_records
from txauction.model.case import Case
from txauction.model.clearing import Clearing, Settings
from txauction.model.issuance import Issuance
from txauction.model.life_cycle import State
from txauction.model.problems import AuctionError, quoted
from txauction.model.run import Result, Run
from txauction.model.settlement import Settlement
from txauction.model.study import Solved, Study
from txauction.settlement.statements import Statement, document_number, statements
from txauction.settlement.wording import explain_unallocated, worth
from txauction.workflow import studying
from txauction.workflow.auction import Auction, Change
from txauction.workflow.explaining import Explainer
from txauction.workflow.writing import Export, ExportCancelled, Writer, missing_font_warning, stop_if

__all__ = [
    "Export",
    "ExportCancelled",
    "Issue",
    "export_documents",
    "export_ercot",
    "export_statements",
    "issue_of",
    "missing_font_warning",
]

_MOST_AMENDED_ROWS = 5_000  # of one change, in the report


@dataclass(frozen=True, slots=True)
class Issue:
    """Everything that a run's documents are made from."""

    case: Case
    clearing: Clearing
    settlement: Settlement
    issuance: Issuance
    bidding_open: bool = False  # now, whatever it was when the run was made
    amendments: Sequence[Amendment] | None = None  # None if bidding has never closed
    bids_carry_on: bool = False  # their unfilled parts will enter the next round
    solved: Solved | None = None  # by an earlier study of a large run
    explainer: Explainer = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        result = Result(case=self.case, settings=Settings(), clearing=self.clearing, settlement=self.settlement)
        object.__setattr__(self, "explainer", Explainer(result))

    def statements(self) -> list[Statement]:
        return statements(self.case, self.settlement, self.issuance)

    def statement(self, statement: Statement) -> Document:
        explainer = self.explainer
        explained = list(explainer.explain_all(*explanations.explained_rights(statement)))
        needs = ((line, need) for line in statement.lines for need in explainer.projects_needed(line.right.id))
        tables = explanations.explanation_tables(statement, explained, needs)
        return statement_document(statement, self.case, self.clearing, tables)

    def explanations(self, statement: Statement) -> bytes | None:
        """A CSV file, if the statement has too many rights to explain them all itself."""
        if len(statement.lines) <= explanations.MOST_EXPLAINED:
            return None
        explained = self.explainer.explain_all((line.right.id for line in statement.lines), explanations.LIMITS_IN_FILE)
        return csv_bytes(explanations.explanation_records(statement, explained))

    def study(self) -> Study:
        """A large run has its projects' net benefits only once it has been studied."""
        solved = self.solved
        if solved is None and self.case.projects and studying.is_quick(self.case):
            with suppress(AuctionError):  # the report then says that they are missing
                solved = studying.solve(self.case, self.clearing.plan, self.clearing.markup_share)
        return studying.study_of(self.explainer, solved)

    def report(self) -> Document:
        return operator_report(self.case, self.clearing, self.settlement, self.issuance, self.amendments, self.study())

    def public_results(self) -> Document:
        results = public.public_results(self.case, self.clearing, self.settlement, self.issuance)
        return public.withheld(results) if self.bidding_open else results


def issue_of(auction: Auction, run: Run | None = None, revision: int | None = None) -> Issue:
    """Of a run or a final revision: by default the final run, or else the latest."""
    run = run or auction.run(auction.final_run_of(revision))
    issuance = auction.issuance(run, revision)
    superseded = issuance.revision < auction.revision
    amendments = [
        Amendment(
            entry=late.entry.id,
            at=late.entry.at,
            user=late.entry.user,
            label=late.entry.label,
            reason=late.entry.reason,
            rows=[(change.table, change.row_id, _before(change, auction), change.after) for change in late.changes],
            unlisted=late.entry.changes - len(late.changes) if late.changes else 0,
        )
        for late in auction.changes_after_close(run.id if superseded else None, _MOST_AMENDED_ROWS)
    ]
    return Issue(
        _as_drawn(run, auction.case),
        run.clearing,
        run.settlement,
        issuance,
        bidding_open=auction.state is State.OPEN,
        amendments=amendments if amendments or auction.state in (State.CLOSED, State.FINAL) else None,
        bids_carry_on=auction.held_over is not None,
        solved=studying.kept(auction, run),
    )


def _before(change: Change, auction: Auction) -> Mapping[str, Any] | None:
    """A bank account is added beside the one that it replaces, so the trail has nothing before it."""
    if change.table != "bank_accounts" or not change.after:
        return change.before
    earlier = auction.contents.bank_accounts[: change.after["number"] - 1]
    own = [each for each in earlier if each.participant == change.after["participant"]]
    return {"details": own[-1].details} if own else None


def _as_drawn(run: Run, current: Case) -> Case:
    """The run's inputs with the buses where the diagram has them now."""
    now = {bus.id: bus for bus in current.buses}
    buses = (
        dataclasses.replace(bus, x=now[bus.id].x, y=now[bus.id].y) if bus.id in now else bus for bus in run.case.buses
    )
    return dataclasses.replace(run.case, buses=tuple(buses))


def export_statements(
    auction: Auction,
    directory: Path | str,
    run: Run | None = None,
    *,
    revision: int | None = None,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Export a run or a final revision: by default the final run, or else the latest."""
    issue = issue_of(auction, run, revision)
    return export_documents(issue, directory, replace=replace, progress=progress, should_stop=should_stop)


def export_documents(
    issue: Issue,
    directory: Path | str,
    *,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Write the documents into a new or empty folder, all of them or none. `progress` takes (done, total)."""
    all_statements = issue.statements()
    with new_folder(Path(directory), replace=replace) as folder:
        writer = Writer(folder, len(all_statements) + 2, progress, should_stop)
        issue.explainer.impacts(lambda done: stop_if(should_stop))
        for statement in all_statements:
            records = csv_bytes(statement_records(statement, issue.case, issue.clearing))
            document, explained = issue.statement(statement), issue.explanations(statement)
            writer.write_own("statements", _stem(statement), document, statement.participant, records, explained)
        folder.write(f"{CONFIDENTIAL}/mailing-list.csv", csv_bytes(_mailing_list(all_statements, issue.clearing)))
        _write_report(writer, issue.report())
        warnings, issuance = [*_warnings(issue), *_write_public(folder, writer, issue)], issue.issuance
    if issue.bids_carry_on and issuance.publish_bids and not issue.bidding_open:
        warnings.append("The public results list all bids, and the unfilled ones enter the next round at those prices.")
    if issuance.final and (due := all_statements and all_statements[0].due_date) and due < issuance.date:
        warnings.append(f"The due date, {due}, is before the statements' own date, {issuance.date}.")
    warnings += writer.warnings(issuance.terms)
    return Export(Path(directory), len(all_statements), tuple(warnings))


def _write_report(writer: Writer, report: Document) -> None:
    for table in report.tables:
        if table.csv_only:
            writer.write_table(CONFIDENTIAL, table, report)
    writer.write(f"{CONFIDENTIAL}/operator-report", report)


def _write_public(folder: Folder, writer: Writer, issue: Issue) -> list[str]:
    """Returns what the operator should know of them."""
    warnings = []
    results = public.public_results(issue.case, issue.clearing, issue.settlement, issue.issuance)
    tables = list(public.csv_tables(results))
    if issue.bidding_open:
        # The files keep their names and headings, for the programs that read them.
        results, tables = public.withheld(results), [dataclasses.replace(table, rows=()) for table in tables]
    elif limits.prices_follow_from_limits(issue.case, issue.clearing):
        factors = ShiftFactors(issue.case, issue.clearing)
        folder.write(f"{PUBLIC}/{limits.SHIFT_FACTORS}", csv_bytes(factors.records(results)))
        if odd := factors.unexplained(issue.settlement.rights):
            warnings.append(
                f"The shadow prices do not rebuild the price of every right: they miss {len(odd):,}, such as "
                f"{quoted(odd[0].id)}. That can happen where several prices support the same awards, or between "
                "islands. The published prices govern."
            )
    for table in tables:
        writer.write_table(PUBLIC, table, results)
    writer.write(f"{PUBLIC}/results", results)
    return warnings


def export_ercot(
    auction: Auction,
    directory: Path | str,
    run: Run | None = None,
    *,
    revision: int | None = None,
    replace: bool = False,
    should_stop: Callable[[], bool] | None = None,
) -> Export:
    """Export awards, point prices and binding limits in ERCOT's columns. Arguments are as for export_statements()."""
    issue = issue_of(auction, run, revision)
    tables, rights = ErcotTables(issue.case, issue.clearing, issue.issuance), issue.settlement.rights
    awarded = public.public_numbers(issue.settlement, awards_only=True)
    numbers = {key: number.removeprefix("#") for key, (number, _) in awarded.items()}
    for_all = {
        "MarketResults": tables.awards((right for _, right in awarded.values()), numbers),
        "SourceAndSinkShadowPrices": tables.prices(),
        "BindingConstraint": tables.binding(),
    }
    all_statements = issue.statements()
    with new_folder(Path(directory), replace=replace) as folder:
        for name, rows in for_all.items():
            folder.write(f"{PUBLIC}/{name}.csv", csv_bytes(islice(rows, 1) if issue.bidding_open else rows, "utf-8"))
        folder.write(f"{CONFIDENTIAL}/MarketResults.csv", csv_bytes(tables.awards(rights), "utf-8"))
        for statement in all_statements:
            stop_if(should_stop)
            own = tables.awards(line.right for line in statement.lines if not line.share)
            folder.write(f"{CONFIDENTIAL}/participants/{_stem(statement)}-MarketResults.csv", csv_bytes(own, "utf-8"))
        for part in (PUBLIC, CONFIDENTIAL):
            folder.write(f"{part}/Standing.csv", csv_bytes(_standing(issue)))
    return Export(Path(directory), len(all_statements), tuple(_warnings(issue)))


def _standing(issue: Issue) -> Iterator[Row]:
    """What ERCOT's columns have no room for."""
    issuance, standings = issue.issuance, worth(issue.clearing)
    yield "Auction", "Document", "Status", "Awards standing", "Prices standing", "Caveat", "Fingerprint"
    about = (issue.case.name, document_number(issuance), status_of(issuance))
    yield *about, standings.awards, standings.prices, standings.warning, issuance.fingerprint


def _warnings(issue: Issue) -> Iterator[str]:
    if issue.issuance.stale:
        yield f"The inputs have changed since run {issue.issuance.run}; the export is of that run, as it was."
    if (standings := worth(issue.clearing)).weakest == "stopped":
        yield standings.caveat
    if not issue.settlement.fully_allocated:
        yield explain_unallocated(issue.settlement)
    if issue.bidding_open:
        yield f"The public folder holds no figures. {public.WITHHELD}"


def _stem(statement: Statement) -> str:
    return file_stem(statement.serial, statement.participant.id)


def _mailing_list(all_statements: Sequence[Statement], clearing: Clearing) -> Iterator[Row]:
    standings = worth(clearing)
    yield (
        *("statement", "participant", "name", "contact", "email", "address", "net_amount", "file"),
        *("amount_due", "status", "awards_standing", "prices_standing", "caveat"),
    )
    for statement in all_statements:
        who, file = statement.participant, f"statements/{_stem(statement)}.pdf"
        yield (
            *(statement.number, who.id, who.name, who.contact, who.email, who.address, statement.account.total, file),
            *(statement.amount_due, status_of(statement.issuance), standings.awards, standings.prices),
            standings.warning,
        )
