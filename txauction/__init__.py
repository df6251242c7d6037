"""Clear, price and settle auctions of transmission expansion. docs/command-line.md describes these names."""

from typing import TYPE_CHECKING, Any

from txauction.version import __version__

if TYPE_CHECKING:
    from txauction.api import (
        Auction,
        AuctionError,
        BadInput,
        Case,
        CheckFailed,
        ImportOptions,
        Infeasible,
        Ledger,
        LineType,
        NoPlanFound,
        Payment,
        Result,
        Scenarios,
        Schedule,
        Terms,
        WhatIf,
        break_even,
        clear,
        compare,
        decide_submission,
        duplicates,
        explain,
        export_accounts,
        export_ercot,
        export_notice,
        export_receipts,
        export_statements,
        export_table,
        import_files,
        make_periods,
        propose_projects,
        read_case,
        review,
        study,
        submit,
        sweep,
        verify,
        write_case,
    )

__all__ = [
    "Auction",
    "AuctionError",
    "BadInput",
    "Case",
    "CheckFailed",
    "ImportOptions",
    "Infeasible",
    "Ledger",
    "LineType",
    "NoPlanFound",
    "Payment",
    "Result",
    "Scenarios",
    "Schedule",
    "Terms",
    "WhatIf",
    "__version__",
    "break_even",
    "clear",
    "compare",
    "decide_submission",
    "duplicates",
    "explain",
    "export_accounts",
    "export_ercot",
    "export_notice",
    "export_receipts",
    "export_statements",
    "export_table",
    "import_files",
    "make_periods",
    "propose_projects",
    "read_case",
    "review",
    "study",
    "submit",
    "sweep",
    "verify",
    "write_case",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line and the solver's process start quickly.
    if name not in __all__:
        raise AttributeError(f"module 'txauction' has no attribute {name!r}")
    from txauction import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
