"""The question asked before the rules change under bids that are already frozen."""

from PySide6.QtWidgets import QApplication, QWidget

from txauction.gui import background, dialogs
from txauction.model import eligibility
from txauction.model.case import Case, counted
from txauction.model.life_cycle import State
from txauction.model.problems import BadInput
from txauction.model.validation import validate
from txauction.workflow import rules


def _effects(old: Case, new: Case) -> list[str]:
    """What the change touches; nothing if it needs no reason. Raises BadInput if no reason would get it saved."""
    rules.check_edit(State.CLOSED, old, new)
    if not (changed := rules.changed_rules(State.CLOSED, old, new)):
        return []
    if problems := validate(new, since=old):
        raise BadInput(problems)
    sentences = [f"Bidding is closed, and this changes {' and '.join(changed)}."]
    before, after = (eligibility.excluded_bids(case).keys() for case in (old, new))
    for table in ("bids", "offers"):
        ids = {row.id for row in new.rows(table)}
        for moved, what in ((after - before, "leaves out"), (before - after, "lets back in")):
            if count := len(moved & ids):
                sentences.append(f"It {what} {count:,} of the {counted(len(ids), table)}.")
    return sentences


def _front_window() -> QWidget | None:
    window = QApplication.activeModalWidget() or QApplication.activeWindow()
    while window and not window.isVisible():  # a dialog that has just closed, and is about to be deleted
        window = window.parentWidget()
    return window


def ask_reason(label: str, old: Case, new: Case, earlier: list[str]) -> str:
    """Nothing if the change needs none. The answer joins `earlier`, which are offered again. Raises Declined."""
    parent = _front_window()
    if not (effects := background.wait(parent, "Checking the change…", lambda: _effects(old, new))):
        return ""
    text = f"{' '.join(effects)}\n\nWhy? The audit trail keeps the reason, and the operator's report lists it."
    reason = dialogs.ask_reason(parent, label, text, "Make the change", earlier)
    if reason is None:
        raise dialogs.Declined
    if reason not in earlier:
        earlier.append(reason)
    return reason
