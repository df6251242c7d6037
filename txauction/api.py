"""The Python API. Import these names from `txauction` itself."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypedDict, Unpack

from txauction.exchange import case_file
from txauction.model.case import Case as Case
from txauction.model.catalogue import STANDARD_TYPES
from txauction.model.catalogue import LineType as LineType
from txauction.model.clearing import Progress, Settings
from txauction.model.duplicates import duplicates as repeated_rows
from txauction.model.explanation import Explanation
from txauction.model.issuance import Schedule as Schedule
from txauction.model.issuance import Terms as Terms
from txauction.model.payments import Payment as Payment
from txauction.model.periods import make_periods as make_periods
from txauction.model.plain import case_from_plain
from txauction.model.problems import AuctionError as AuctionError
from txauction.model.problems import BadInput as BadInput
from txauction.model.problems import CheckFailed as CheckFailed
from txauction.model.problems import Infeasible as Infeasible
from txauction.model.problems import NoPlanFound as NoPlanFound
from txauction.model.run import Result as Result
from txauction.model.scenarios import WhatIf as WhatIf
from txauction.model.study import BLEND, THRESHOLD, Study
from txauction.model.sweep import BreakEven
from txauction.model.validation import validate
from txauction.settlement import comparing
from txauction.workflow import proposing, solving, sources, studying
from txauction.workflow.auction import Auction as Auction
from txauction.workflow.correspondence import export_accounts as export_accounts
from txauction.workflow.correspondence import export_notice as export_notice
from txauction.workflow.correspondence import export_receipts as export_receipts
from txauction.workflow.explaining import Explainer, check_right
from txauction.workflow.exporting import export_ercot as export_ercot
from txauction.workflow.exporting import export_statements as export_statements
from txauction.workflow.importing import ImportOptions as ImportOptions
from txauction.workflow.importing import export_table as export_table
from txauction.workflow.importing import import_files as import_files
from txauction.workflow.ledger import Ledger as Ledger
from txauction.workflow.review import review as review
from txauction.workflow.scenarios import Scenarios as Scenarios
from txauction.workflow.scenarios import export_two_results
from txauction.workflow.submitting import decide_submission as decide_submission
from txauction.workflow.submitting import submit as submit
from txauction.workflow.verifying import verify as verify

Source = Case | Mapping[str, Any] | str | os.PathLike[str]


class _Settings(TypedDict, total=False):
    time_limit: float | None
    tolerance: float
    proof: str
    effort: float
    scheduler: str | None


def read_case(source: Source) -> Case:
    """The case in a case file, in an auction file, or in a dictionary shaped like a case file.

    Raises BadInput with every problem found.
    """
    if isinstance(source, Case):
        if problems := validate(source):
            raise BadInput(problems)
        return source
    return case_from_plain(source) if isinstance(source, Mapping) else sources.case_of(Path(source))


def duplicates(source: Source) -> dict[str, str]:
    """{id: the earlier row that it repeats}, for bids, offers and requirements that are alike in all but the id."""
    return repeated_rows(read_case(source))


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Write a case file, whole or not at all."""
    case_file.write_case(read_case(case), Path(path))


def clear(
    source: Source,
    *,
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
    resume: Result | None = None,
    **settings: Unpack[_Settings],
) -> Result:
    """Clear, price and settle a case in this process. Nothing is stored; Auction.add_run() does that.

    The settings are `time_limit` in seconds, `tolerance`, `proof`, `effort` and `scheduler`. Independent solves go to
    `executor`, or to the Dask cluster at `scheduler`. `resume` is a stopped result of the same inputs, to carry on
    from. Raises BadInput, Infeasible, NoPlanFound or CheckFailed.
    """
    case = read_case(source)
    if resume:
        solving.check_resumable(case, resume)
    return solving.clear(
        case, Settings(**settings), progress=progress, executor=executor, resume=resume.clearing if resume else None
    )


def sweep(
    source: Source,
    deltas: Iterable[float | None],
    *,
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
    **settings: Unpack[_Settings],
) -> list[Result]:
    """Like clear(), with one result for each δ (None is no cut). The awards are solved once."""
    return solving.sweep(read_case(source), list(deltas), Settings(**settings), progress=progress, executor=executor)


def break_even(
    source: Source,
    *,
    executor: Executor | None = None,
    progress: Callable[[Progress], None] | None = None,
    **settings: Unpack[_Settings],
) -> BreakEven:
    """The δ at which uplift first passes 0, counting up from δ = 0. The options are those of clear()."""
    return solving.break_even(read_case(source), (), Settings(**settings), progress=progress, executor=executor)[1]


def compare(first: Result, second: Result, *, export: str | os.PathLike[str] | None = None) -> comparing.Comparison:
    """How any two results differ. `export` is a PDF or an Excel workbook to write."""
    found = comparing.compare(first, second)
    if export is not None:
        export_two_results(found, Path(export), first.case.name)
    return found


def propose_projects(
    source: Source,
    catalogue: Sequence[LineType] | None = None,
    *,
    limits: int = proposing.USUAL_LIMITS,
    time_limit: float | None = None,
) -> proposing.Proposals:
    """Projects for that many of the dearest limits, by default from an auction file's catalogue or the standard one.

    Nothing is added; the result's `added_to(case, ids)` does that.
    """
    if catalogue is None and isinstance(source, str | os.PathLike) and sources.is_auction_file(Path(source)):
        with Auction.open(source) as auction:
            source, catalogue = auction.case, auction.catalogue
    types = STANDARD_TYPES if catalogue is None else catalogue
    return proposing.propose(read_case(source), types, limits, Settings(time_limit=time_limit))


@contextmanager
def _cleared(source: Source | Result | Auction, right: str | None = None) -> Iterator[tuple[Result, Auction | None]]:
    if isinstance(source, Result):
        yield source, None
    elif isinstance(source, Auction):
        yield source.run(), source
    elif isinstance(source, str | os.PathLike) and sources.is_auction_file(Path(source)):
        with Auction.open(source) as auction:
            yield auction.run(), auction
    else:
        case = read_case(source)
        if right is not None:
            check_right(case, right)
        yield clear(case), None


def explain(source: Source | Result | Auction, right: str) -> Explanation:
    """Why a requirement, bid or offer won or lost, and what makes its price.

    Of an auction, this takes the final run or else the latest; a case is cleared first.
    """
    with _cleared(source, right) as (result, _):
        return Explainer(result).explain(right)


def study(
    source: Source | Result | Auction,
    *,
    threshold: float = THRESHOLD,
    blend: float = BLEND,
    export: Iterable[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Study:
    """Each project's worth and who needs it, and the bills under other rules. `source` is as for explain().

    `export` names .pdf and .xlsx files to write the bills to. Once `should_stop()`, no more projects are solved.
    """
    paths = [Path(each) for each in ([export] if isinstance(export, str | os.PathLike) else export)]
    studying.check(threshold, blend)
    for path in paths:
        studying.check_export(path)
    with _cleared(source) as (result, auction):
        if (solved := studying.kept(auction, result)) is None:
            plan, markup = result.clearing.plan, result.clearing.markup_share
            solved = studying.solve(result.case, plan, markup, progress=progress, should_stop=should_stop)
            with suppress(BadInput):  # a file that cannot be written can still be studied
                studying.keep(auction, result, solved)
        found = studying.study_of(Explainer(result, threshold), solved, blend)
        for path in paths:
            studying.export_comparison(result, found, path, auction)
    return found
