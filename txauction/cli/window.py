"""Opening the window."""

from argparse import Namespace

from txauction.model.problems import refusal
from txauction.workflow.qt_needs import check_window


def run_window(options: Namespace) -> int:
    if options.source and not options.source.exists():
        raise refusal(options.source, "does not exist")
    check_window()
    from txauction.gui.app import main

    return main(options.source)
