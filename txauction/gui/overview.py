"""The first page: where the auction stands, what is left to do, and its details, revisions and rounds."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QCheckBox, QLabel, QSizePolicy, QWidget

from txauction.gui import theme
from txauction.gui.document import Document
from txauction.gui.extras import extra_choices
from txauction.gui.finalising import rules_in_brief
from txauction.gui.icons import icon
from txauction.gui.life_cycle import LifeCycle
from txauction.gui.page import Page
from txauction.gui.settlement.terms import edit_terms
from txauction.gui.tables.columns import Column, display, local_time
from txauction.gui.tables.result_table import ResultTable
from txauction.gui.widgets import (
    Banner,
    Card,
    button,
    empty_out,
    label,
    panel,
    row,
    scrolling,
    set_primary,
    stack,
    tooltip,
)
from txauction.model.case import counted
from txauction.model.life_cycle import Revision, State
from txauction.model.money import format_money
from txauction.model.problems import Problem
from txauction.settlement.wording import uplift_or_surplus, worth

_MEANINGS = {
    State.SET_UP: "Enter the network, the participants and the policy. You can clear on trial at any time until final.",
    State.OPEN: "Enter or import the bids as they arrive. Closing bidding freezes them.",
    State.CLOSED: "The bids are frozen. Clear the auction, check its settlement, and make that run final.",
    State.FINAL: "Nothing can be changed. Export the final statements, and send each participant its own.",
}
_SECOND_PERSON = (
    "Make final, a correction and a change of bank account then wait until someone with another login approves them. "
    "So does turning this off again."
)
_NEXT_ROUND = (
    "Next round makes a new auction in which what was built is part of the network, and the awards are existing rights."
)


class _Stepper(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.state = State.SET_UP
        self.setFixedHeight(30)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, states = theme.colours(), list(State)
        reached, middle = states.index(self.state), self.height() / 2
        widths = [self.fontMetrics().horizontalAdvance(state.label) * 1.1 + 34 for state in states]
        gap, left = (self.width() - sum(widths)) / (len(states) - 1), 0.0
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for number, (state, width) in enumerate(zip(states, widths, strict=True)):
                font, disc = self.font(), QRectF(left + 1, middle - 12, 24, 24)
                font.setBold(number == reached)
                painter.setFont(font)
                painter.setPen(QPen(QColor(colours.accent if number <= reached else colours.outline), 1.5))
                painter.setBrush(QColor(colours.accent if number == reached else colours.surface))
                painter.drawEllipse(disc)
                if number:
                    painter.drawLine(QPointF(left - gap + 6, middle), QPointF(left - 10, middle))
                painter.setPen(QColor(colours.on_accent if number == reached else colours.muted))
                if number < reached:
                    icon("tick", colours.accent).paint(painter, disc.adjusted(4, 4, -4, -4).toRect())
                else:
                    painter.drawText(disc, Qt.AlignmentFlag.AlignCenter, str(number + 1))
                painter.setPen(QColor(colours.text if number == reached else colours.muted))
                painter.drawText(QRectF(left + 33, 0, width, self.height()), Qt.AlignmentFlag.AlignVCenter, state.label)
                left += width + gap


def progress(document: Document) -> Iterator[tuple[str, str, str]]:
    """Each page in the order of work: its name, good, info, warning or to-do, and where it stands."""
    case, run = document.case, document.run

    def tally(*tables: str) -> str:
        return ", ".join(counted(len(case.rows(table)), table) for table in tables if case.rows(table))

    if len(case.buses) > 1 and (case.lines or case.projects):
        yield "network", "good", tally("buses", "lines", "projects", "existing_rights")
    else:
        yield "network", "to-do", "Draw or import the buses, lines and candidate projects"
    if not case.participants:
        yield "participants", "to-do", "Register the bidders and the load-serving entities"
    elif over := len(document.standing.over_limit):
        yield "participants", "warning", f"{over:,} over the credit limit, which blocks clearing"
    elif not any(each.load_share for each in case.participants):
        yield "participants", "warning", "No one has a load share, so no one would pay the uplift"
    else:
        yield "participants", "good", tally("participants")
    asked = tally("bids", "offers", "requirements")
    if repeats := len(document.standing.duplicates):
        yield (
            "bids",
            "info",
            f"{asked}; {repeats:,} {'is an exact duplicate' if repeats == 1 else 'are exact duplicates'}",
        )
    else:
        yield "bids", "good" if asked else "to-do", asked or "Enter the bids, and any rights that must be issued"
    rules = rules_in_brief(case.policy) + (f"; {tally('periods')}" if case.periods else "")
    if case.policy.security == "n-1" or document.auction.policy_reviewed:
        yield "policy", "good", rules
    elif document.editable:
        yield "policy", "to-do", f"Review and confirm the rules. {rules}"
    else:
        yield "policy", "info", rules
    if document.reading_run:
        yield from ((page, "info", "Reading the run…") for page in ("clearing", "settlement"))
        return
    if document.auction.state is State.OPEN:
        trial = f"Run {run.id} is only a trial" if run else "Until then, a run is only a trial"
        yield "clearing", "to-do", f"This follows the close of bidding. {trial}"
        yield "settlement", "to-do", "See who pays what, and export the statements"
        return
    if run is None:
        yield "clearing", "to-do", "Find the plan, the awards and the prices"
        yield "settlement", "to-do", "See who pays what, and export the statements"
        return
    standing = worth(run.clearing)
    if document.stale:
        yield "clearing", "warning", f"The inputs have changed since run {run.id}; clear again"
    else:
        plan, cost = run.clearing.plan, format_money(run.clearing.construction_cost)
        built = f"{counted(len(plan), 'projects')} for {cost}" if plan else "nothing"
        yield "clearing", standing.tone, f"Run {run.id} builds {built}\n{standing.text}"
    name, amount = uplift_or_surplus(run.settlement.uplift)
    unsettled = document.stale or standing.weakest == "stopped"
    yield "settlement", "warning" if unsettled else "good", f"{format_money(amount)} of {name.lower()}"
    if document.auction.contents.ledger and not document.editable:
        books = document.ledger.books
        if open_accounts := sum(bool(books.due(account)) for account in books.accounts):
            yield "payments", "to-do", f"{open_accounts:,} of {len(books.accounts):,} accounts still open"
        else:
            yield "payments", "warning" if books.held else "good", "Payments are held" if books.held else "All settled"


class OverviewPage(Page):
    title = "Overview"
    subtitle = "Where the auction stands, and what to do next."

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._life_cycle = cycle = LifeCycle(self, document)
        self.stepper, self.meaning = _Stepper(), label("", "muted", wrap=True)
        self.next_button = button("", lambda: cycle.next_step()[1]())
        self.reopen_button = button("Reopen bidding…", cycle.reopen_bidding)
        self.correct_button = button("Begin a correction…", cycle.correct)
        self.next_round_button = button("Next round…", partial(document.request, "next_round"))
        state, words = Card(), row(self.meaning, self.reopen_button, self.correct_button, self.next_button)
        words.setStretch(0, 1)
        self.seal = Banner()
        state.body.addLayout(stack(self.stepper, words, self.seal))

        work = Card("Order of work")
        self._steps = stack(spacing=20)
        self._steps.setContentsMargins(0, 6, 0, 6)
        work.body.addLayout(stack(self._steps, None), 1)

        self._details: dict[str, QLabel] = {}
        self.details_button = button("Edit…", cycle.edit_details)
        self.terms_button = button("Edit…", lambda: edit_terms(self, document))
        auction_card = self._facts("Auction", self.details_button, "Name", "Reference bus")
        details = row(
            auction_card,
            self._facts("Statements", self.terms_button, "Operator", "Payment"),
            spacing=10,
        )
        details.setStretch(0, 1)
        details.setStretch(1, 1)

        self.revisions = ResultTable(
            "Final revisions",
            [
                Column("Revision", lambda each: each.number, numeric=True),
                Column("Run", lambda each: each.run_id, numeric=True),
                Column("Made final", lambda each: each.finalised, text=local_time),
                Column("Corrects", lambda each: each.reason),
            ],
            searchable=False,
        )
        self.revisions.setMinimumHeight(90)
        self.revisions.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.revisions.activated.connect(self._show_revision)
        self._revisions_card = Card("Final revisions")
        self._revisions_card.header.addWidget(label("Double-click one to see its settlement", "caption"))
        self._revisions_card.body.addWidget(self.revisions)

        rounds = Card("Rounds")
        self._rounds_note = label("", "muted", wrap=True)
        self.round_button = button(
            "Auction the existing capacity first…", partial(document.request, "existing_capacity_first")
        )
        rounds.body.addLayout(stack(self._rounds_note, row(self.round_button, self.next_round_button, None), None), 1)

        self._extras = Card("Periods, options and offers")
        words_of_extras = "Sell by season or time of use, take bids for options, or let holders sell their rights back."
        ways_in = (button(text, callback) for text, callback in extra_choices(document))
        self._extras.body.addLayout(stack(label(words_of_extras, "muted", wrap=True), row(*ways_in, None)))

        self.second_person = QCheckBox("A second person must approve")
        self.second_person.setToolTip(tooltip(_SECOND_PERSON))
        self.second_person.clicked.connect(self._toggle_second_person)
        self.notice_button = button(
            "Auction notice…", cycle.export_notice, tip="The timetable, and what bidders are sent"
        )
        words.insertWidget(1, self.notice_button)
        auction_card.body.addWidget(self.second_person)

        columns = row(work, stack(details, self._extras, self._revisions_card, rounds, spacing=10), spacing=10)
        columns.setStretch(0, 1)
        columns.setStretch(1, 1)
        self.banner = Banner(closable=True)
        document.changed.connect(self.banner.hide)
        self.body.addWidget(scrolling(stack(self.banner, state, columns, None, spacing=10)))

    def _toggle_second_person(self, required: bool) -> None:
        self._life_cycle.require_second_person(required)
        self.second_person.setChecked(self.document.auction.second_person)

    def _facts(self, title: str, edit: QWidget, *names: str) -> Card:
        card = Card(title)
        edit.setAccessibleName(f"Edit the details: {title}")
        card.header.addWidget(edit)
        for name in names:
            self._details[name] = label(wrap=True)
            card.body.addLayout(stack(label(name, "caption"), self._details[name], spacing=0))
        card.body.addStretch(1)
        return card

    def refresh(self) -> None:
        document, auction, case = self.document, self.document.auction, self.document.case
        state, terms, final = auction.state, auction.terms, auction.state is State.FINAL
        self.stepper.state = state
        self.stepper.setAccessibleName(state.label)
        self.stepper.update()
        self.meaning.setText(_MEANINGS[state])
        self.next_button.setText(self._life_cycle.next_step()[0])
        set_primary(self.next_button, final)
        self.reopen_button.setVisible(state is State.CLOSED)
        self.correct_button.setVisible(final)
        self.notice_button.setVisible(state in (State.SET_UP, State.OPEN))
        self.second_person.setChecked(auction.second_person)
        seal = f"Keep this hash outside the file, to prove later that the trail is unchanged:\n{auction.audit_head}"
        self.seal.say(
            seal if final else "", "good", [("Copy", lambda: QGuiApplication.clipboard().setText(auction.audit_head))]
        )

        empty_out(self._steps)
        steps = list(progress(document))
        upcoming = next((name for name, tone, _ in steps if tone in ("to-do", "warning") and not final), None)
        if state is State.OPEN and upcoming == "clearing":
            upcoming = "bids"
        for name, tone, text in steps:
            self._steps.addWidget(self._step(name, tone, text, name == upcoming))

        payment = f"In full by {terms.due_date}" if terms.due_date else "In full; no due date is set"
        if schedule := terms.schedule:
            payment = f"Over {schedule.years} years at {display(schedule.rate_percent)}%"
        for value, detail in zip(
            self._details.values(), (case.name, case.reference_bus, terms.operator, payment), strict=True
        ):
            value.setText(detail or "Not set")
        self.details_button.setEnabled(not final)
        self.terms_button.setEnabled(not final)
        self.revisions.set_rows(reversed(auction.revisions))
        self._revisions_card.setVisible(bool(auction.revisions))
        notes = [f"This is round {auction.round}. {'' if final else 'Once it is final, '}{_NEXT_ROUND}"]
        if auction.held_over:
            notes.append("It sells the existing capacity alone. The projects and requirements wait for the next round.")
        elif not final:
            notes.append("If the network has much spare capacity, sell that first, in a round of the bids alone.")
        self._rounds_note.setText("\n\n".join(notes))
        self.round_button.setVisible(not final and auction.held_over is None)
        self.next_round_button.setVisible(final)
        self._extras.setVisible(state in (State.SET_UP, State.OPEN))
        self.round_button.setEnabled(bool(case.bids))

    def _step(self, name: str, tone: str, text: str, upcoming: bool) -> QWidget:
        colours, mark = theme.colours(), QLabel()
        mark.setPixmap(
            icon(tone, getattr(colours, tone, colours.accent if tone == "info" else colours.outline)).pixmap(20)
        )
        go = button("Do this next" if upcoming else "Open", partial(self.document.go_to, name), primary=upcoming)
        go.setMinimumWidth(110)
        go.setAccessibleName(f"Open the {name} page")
        line = row(
            mark, stack(label(name.capitalize(), "strong"), label(text, "muted", wrap=True), spacing=0), go, spacing=12
        )
        line.setStretch(1, 1)
        return panel(line)

    def reveal(self, problem: Problem) -> None:
        self.banner.say(
            str(problem), "warning", [("Edit the details…", self._life_cycle.edit_details)] if problem.field else []
        )

    def _show_revision(self, revision: Revision) -> None:
        self.document.select_run(revision.run_id)
        self.document.go_to("settlement")
