"""The auction's state and terms, its final revisions, and what it holds over for the next round.

A column that a later format adds is NULL for its default, which is how the trail reads an entry that lacks it.
"""

import datetime
from decimal import Decimal

from sqlite_utils import Database

from txauction.model.case import Case
from txauction.model.issuance import Schedule, Terms
from txauction.model.life_cycle import Revision, Standing, State
from txauction.store.audit import Difference, difference
from txauction.store.cells import Cells, case_from_text, case_text

_DATES = ("term_start", "term_end", "due_date", "bidding_opens", "results_date")


def read(db: Database) -> Standing:
    row = read_cells(db)
    return Standing(
        state=State(row["state"]),
        revision=int(row["revision"]),
        correction=row["correction"],
        round=int(row["round"]),
        terms=_terms(row),
        publish_bids=not row["awards_only"],
        policy_reviewed=bool(row["policy_reviewed"]),
        second_person=bool(row["second_person"]),
    )


def read_cells(db: Database) -> Cells:
    (row,) = db.query("SELECT * FROM standing")
    return row


def write(db: Database, old: Standing | None, new: Standing) -> Difference:
    db.execute("DELETE FROM standing")
    db.table("standing").insert(_cells(new))
    return difference("standing", "", _cells(old) if old else None, _cells(new))


def revision_cells(db: Database) -> list[Cells]:
    return list(db.query("SELECT * FROM revisions ORDER BY number"))


def revisions(db: Database) -> tuple[Revision, ...]:
    return tuple(
        Revision(
            number=row["number"],
            run_id=row["run"],
            finalised=datetime.datetime.fromisoformat(row["finalised"]),
            user=row["user"],
            reason=row["reason"],
            terms=_terms(row),
            ledger_entries=row["ledger_entries"],
        )
        for row in revision_cells(db)
    )


def add_revision(db: Database, revision: Revision) -> Difference:
    row = {
        "number": revision.number,
        "run": revision.run_id,
        "finalised": revision.finalised.isoformat(),
        "user": revision.user,
        "reason": revision.reason,
        **_terms_cells(revision.terms),
        "ledger_entries": revision.ledger_entries,
    }
    db.table("revisions").insert(row)
    return difference("revisions", revision.number, None, row)


def held_over_cells(db: Database) -> Cells | None:
    return next(db.query("SELECT case_json FROM held_over"), None)


def held_over(db: Database) -> Case | None:
    row = held_over_cells(db)
    return case_from_text(row["case_json"]) if row else None


def hold_over(db: Database, held: Case) -> Difference:
    row = {"case_json": case_text(held)}
    db.table("held_over").insert(row)
    return difference("held_over", "", None, row)


def _cells(standing: Standing) -> Cells:
    return {
        "state": standing.state.value,
        "revision": standing.revision,
        "correction": standing.correction,
        "round": standing.round,
        **_terms_cells(standing.terms),
        "awards_only": None if standing.publish_bids else 1,
        "policy_reviewed": 1 if standing.policy_reviewed else None,
        "second_person": 1 if standing.second_person else None,
    }


def _terms_cells(terms: Terms) -> Cells:
    return {
        "operator": terms.operator,
        "operator_address": terms.operator_address,
        "schedule_rate_percent": f"{terms.schedule.rate_percent:f}" if terms.schedule else None,
        "schedule_years": terms.schedule.years if terms.schedule else None,
        **{name: date.isoformat() if (date := getattr(terms, name)) else None for name in _DATES},
        "payment_instructions": terms.payment_instructions or None,
        "operator_email": terms.operator_email or None,
        "bidding_closes": terms.bidding_closes.isoformat() if terms.bidding_closes else None,
        "overrun_rule": None if terms.overrun_rule == "load" else terms.overrun_rule,
        "overrun_cap_percent": None if terms.overrun_cap_percent is None else f"{terms.overrun_cap_percent:f}",
    }


TERMS_COLUMNS = frozenset(_terms_cells(Terms()))


def _terms(row: Cells) -> Terms:
    rate, years = row["schedule_rate_percent"], row["schedule_years"]
    schedule = None if rate is None else Schedule(rate_percent=Decimal(rate), years=years)
    return Terms(
        operator=row["operator"],
        operator_address=row["operator_address"],
        schedule=schedule,
        payment_instructions=row["payment_instructions"] or "",
        operator_email=row["operator_email"] or "",
        bidding_closes=row["bidding_closes"] and datetime.datetime.fromisoformat(row["bidding_closes"]),
        overrun_rule=row["overrun_rule"] or "load",
        overrun_cap_percent=row["overrun_cap_percent"] and Decimal(row["overrun_cap_percent"]),
        **{name: row[name] and datetime.date.fromisoformat(row[name]) for name in _DATES},
    )
