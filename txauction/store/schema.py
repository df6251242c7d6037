"""The tables of an auction file, as the migrations that build them.

A released migration never changes: a new format is one more function, and its number is its place in MIGRATIONS.
Money is TEXT, so that it never passes through a float.
"""

from collections.abc import Callable, Mapping

from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"TXAU")

_CASE = """
CREATE TABLE auction (name TEXT NOT NULL, reference_bus TEXT REFERENCES buses);
CREATE TABLE policy (
    security TEXT NOT NULL, delta REAL, cut TEXT NOT NULL, pay_opportunity_cost INTEGER NOT NULL,
    reserve_price TEXT, surplus_to TEXT NOT NULL, plan_imposed INTEGER NOT NULL);
CREATE TABLE bus_delta (bus TEXT NOT NULL PRIMARY KEY REFERENCES buses, delta REAL);
CREATE TABLE fixed_plan (project TEXT NOT NULL PRIMARY KEY REFERENCES projects, steps INTEGER NOT NULL);

CREATE TABLE locations (id TEXT NOT NULL PRIMARY KEY, kind TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE elements (id TEXT NOT NULL PRIMARY KEY, kind TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE buses (id TEXT NOT NULL PRIMARY KEY, name TEXT, kv REAL, x REAL, y REAL, position INTEGER NOT NULL);
CREATE TABLE hubs (id TEXT NOT NULL PRIMARY KEY, position INTEGER NOT NULL);
CREATE TABLE hub_weights (
    hub TEXT NOT NULL REFERENCES hubs, bus TEXT NOT NULL REFERENCES buses, weight REAL NOT NULL,
    PRIMARY KEY (hub, bus));
CREATE TABLE lines (
    id TEXT NOT NULL PRIMARY KEY, from_bus TEXT NOT NULL REFERENCES buses, to_bus TEXT NOT NULL REFERENCES buses,
    reactance REAL NOT NULL, limit_mw REAL, emergency_mw REAL, contingency INTEGER NOT NULL,
    position INTEGER NOT NULL);
CREATE TABLE interfaces (id TEXT NOT NULL PRIMARY KEY, limit_mw REAL NOT NULL, position INTEGER NOT NULL);
CREATE TABLE interface_lines (
    interface TEXT NOT NULL REFERENCES interfaces, element TEXT NOT NULL REFERENCES elements, factor REAL NOT NULL,
    PRIMARY KEY (interface, element));
CREATE TABLE interface_injections (
    interface TEXT NOT NULL REFERENCES interfaces, bus TEXT NOT NULL REFERENCES buses, factor REAL NOT NULL,
    PRIMARY KEY (interface, bus));
CREATE TABLE projects (id TEXT NOT NULL PRIMARY KEY, exclusive_group TEXT, position INTEGER NOT NULL);
CREATE TABLE project_costs (
    project TEXT NOT NULL REFERENCES projects, steps INTEGER NOT NULL, cost TEXT NOT NULL,
    PRIMARY KEY (project, steps));
CREATE TABLE project_circuits (
    project TEXT NOT NULL PRIMARY KEY REFERENCES projects,
    from_bus TEXT NOT NULL REFERENCES buses, to_bus TEXT NOT NULL REFERENCES buses,
    reactance REAL NOT NULL, limit_mw REAL, emergency_mw REAL, contingency INTEGER NOT NULL);
CREATE TABLE project_raises (
    project TEXT NOT NULL REFERENCES projects, element TEXT NOT NULL REFERENCES elements, mw REAL NOT NULL,
    PRIMARY KEY (project, element));
CREATE TABLE participants (
    id TEXT NOT NULL PRIMARY KEY, name TEXT, load_share REAL, credit_limit TEXT, status TEXT NOT NULL,
    contact TEXT, email TEXT, address TEXT, position INTEGER NOT NULL);
CREATE TABLE existing_rights (
    id TEXT NOT NULL PRIMARY KEY, participant TEXT NOT NULL REFERENCES participants,
    source TEXT NOT NULL REFERENCES locations, sink TEXT NOT NULL REFERENCES locations, mw REAL NOT NULL,
    position INTEGER NOT NULL);
CREATE TABLE requirements (
    id TEXT NOT NULL PRIMARY KEY, kind TEXT NOT NULL,
    source TEXT NOT NULL REFERENCES locations, sink TEXT NOT NULL REFERENCES locations, mw REAL NOT NULL,
    participant TEXT REFERENCES participants, position INTEGER NOT NULL);
CREATE TABLE requirement_shares (
    requirement TEXT NOT NULL REFERENCES requirements, participant TEXT NOT NULL REFERENCES participants,
    weight REAL NOT NULL, PRIMARY KEY (requirement, participant));
CREATE TABLE bids (
    id TEXT NOT NULL PRIMARY KEY, participant TEXT NOT NULL REFERENCES participants,
    source TEXT NOT NULL REFERENCES locations, sink TEXT NOT NULL REFERENCES locations, mw REAL NOT NULL,
    price TEXT NOT NULL, position INTEGER NOT NULL);
CREATE TABLE additional_costs (id TEXT NOT NULL PRIMARY KEY, amount TEXT NOT NULL, position INTEGER NOT NULL);
CREATE TABLE stated_defaults (
    table_name TEXT NOT NULL, row_id TEXT NOT NULL, key TEXT NOT NULL,
    PRIMARY KEY (table_name, row_id, key)) WITHOUT ROWID
"""

_RUNS = """
CREATE TABLE run_inputs (digest TEXT NOT NULL PRIMARY KEY, case_json TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, created TEXT NOT NULL, user TEXT NOT NULL, program TEXT NOT NULL,
    inputs TEXT NOT NULL REFERENCES run_inputs, inputs_fingerprint TEXT NOT NULL, fingerprint TEXT NOT NULL,
    time_limit REAL, tolerance REAL NOT NULL, delta REAL,
    status TEXT NOT NULL, objective REAL NOT NULL, objective_bound REAL NOT NULL,
    dual_value REAL NOT NULL, dual_bound REAL NOT NULL, plan_cost TEXT NOT NULL, rounding_allowance TEXT NOT NULL,
    solver TEXT NOT NULL, seconds_awards REAL NOT NULL, seconds_prices REAL NOT NULL, milp_solves INTEGER NOT NULL,
    construction_cost TEXT NOT NULL, additional_costs TEXT NOT NULL, charges TEXT NOT NULL, discounts TEXT NOT NULL,
    opportunity_payments TEXT NOT NULL, remuneration TEXT NOT NULL, uplift TEXT NOT NULL,
    uplift_basis TEXT NOT NULL, uplift_total_weight TEXT NOT NULL, unallocated_charges TEXT NOT NULL,
    unallocated_uplift TEXT NOT NULL, fully_allocated INTEGER NOT NULL, checksum TEXT NOT NULL);
CREATE TABLE run_plan (run INTEGER NOT NULL REFERENCES runs, project TEXT NOT NULL, steps INTEGER NOT NULL);
CREATE TABLE run_bus_prices (run INTEGER NOT NULL REFERENCES runs, bus TEXT NOT NULL, price TEXT NOT NULL);
CREATE TABLE run_rights (
    run INTEGER NOT NULL REFERENCES runs, id TEXT NOT NULL, kind TEXT NOT NULL, participant TEXT,
    source TEXT NOT NULL, sink TEXT NOT NULL, requested_mw TEXT NOT NULL, awarded_mw TEXT NOT NULL, bid_price TEXT,
    price TEXT NOT NULL, discount TEXT NOT NULL, charge TEXT NOT NULL, opportunity_payment TEXT NOT NULL,
    outcome TEXT NOT NULL, reason TEXT, marginal_price TEXT);
CREATE TABLE run_shares (
    run INTEGER NOT NULL REFERENCES runs, requirement TEXT NOT NULL, participant TEXT NOT NULL,
    weight TEXT NOT NULL, total_weight TEXT NOT NULL, charge TEXT NOT NULL);
CREATE TABLE run_statements (
    run INTEGER NOT NULL REFERENCES runs, participant TEXT NOT NULL, charges TEXT NOT NULL, discounts TEXT NOT NULL,
    opportunity_payments TEXT NOT NULL, uplift_weight TEXT NOT NULL, uplift TEXT NOT NULL, total TEXT NOT NULL);
CREATE TABLE run_binding (
    run INTEGER NOT NULL REFERENCES runs, element TEXT NOT NULL, contingency TEXT,
    flow_mw REAL NOT NULL, limit_mw REAL NOT NULL)
"""

_RECORD = """
CREATE TABLE standing (
    state TEXT NOT NULL, revision INTEGER NOT NULL, correction TEXT NOT NULL, round INTEGER NOT NULL,
    operator TEXT NOT NULL, operator_address TEXT NOT NULL, schedule_rate_percent TEXT, schedule_years INTEGER);
CREATE TABLE revisions (
    number INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, finalised TEXT NOT NULL, user TEXT NOT NULL,
    reason TEXT NOT NULL,
    operator TEXT NOT NULL, operator_address TEXT NOT NULL, schedule_rate_percent TEXT, schedule_years INTEGER);
CREATE TABLE held_over (case_json TEXT NOT NULL);
CREATE TABLE audit (
    id INTEGER PRIMARY KEY, at TEXT NOT NULL, user TEXT NOT NULL, action TEXT NOT NULL, label TEXT NOT NULL,
    reason TEXT NOT NULL, changes INTEGER NOT NULL, previous TEXT NOT NULL, hash TEXT NOT NULL);
CREATE TABLE audit_changes (
    entry INTEGER NOT NULL REFERENCES audit, table_name TEXT NOT NULL, row_id TEXT NOT NULL, before TEXT, after TEXT);
CREATE TABLE audit_head (entries INTEGER NOT NULL, hash TEXT NOT NULL)
"""


def format_1(db: Database) -> None:
    for statement in ";".join((_CASE, _RUNS, _RECORD)).split(";"):
        db.execute(statement.strip())
    # A source is a bus or a hub, so its foreign key needs one table that holds the ids of both.
    for table, union, kind in (
        ("buses", "locations", "bus"),
        ("hubs", "locations", "hub"),
        ("lines", "elements", "line"),
        ("interfaces", "elements", "interface"),
        ("projects", "elements", "project"),
    ):
        _share_ids(db, table, union, kind)
    for table in ("audit", "audit_changes"):
        for verb in ("update", "delete"):
            refusal = "SELECT RAISE(ABORT, 'the audit trail is append-only')"
            db.execute(f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} BEGIN {refusal}; END")
    # Without these, replacing one bus would scan every bid.
    db.index_foreign_keys()
    db.execute("INSERT INTO audit_head VALUES (0, '')")
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")


_MARKET = """
CREATE TABLE contingencies (id TEXT NOT NULL PRIMARY KEY, position INTEGER NOT NULL);
CREATE TABLE contingency_lines (
    contingency TEXT NOT NULL REFERENCES contingencies, line TEXT NOT NULL REFERENCES lines,
    PRIMARY KEY (contingency, line));
CREATE TABLE periods (
    id TEXT NOT NULL PRIMARY KEY, hours REAL, capacity_share REAL, start_date TEXT, end_date TEXT, time_of_use TEXT,
    position INTEGER NOT NULL);
CREATE TABLE period_lines_out (
    period TEXT NOT NULL REFERENCES periods, line TEXT NOT NULL REFERENCES lines, PRIMARY KEY (period, line));
CREATE TABLE period_limits (
    period TEXT NOT NULL REFERENCES periods, element TEXT NOT NULL REFERENCES elements, mw REAL NOT NULL,
    PRIMARY KEY (period, element));
CREATE TABLE period_emergency_limits (
    period TEXT NOT NULL REFERENCES periods, line TEXT NOT NULL REFERENCES lines, mw REAL NOT NULL,
    PRIMARY KEY (period, line));
CREATE TABLE offers (
    id TEXT NOT NULL PRIMARY KEY, existing_right TEXT NOT NULL REFERENCES existing_rights, mw REAL NOT NULL,
    price TEXT NOT NULL, rejected TEXT, position INTEGER NOT NULL);

CREATE TABLE run_period_prices (
    run INTEGER NOT NULL REFERENCES runs, period TEXT NOT NULL, bus TEXT NOT NULL, price TEXT NOT NULL);
CREATE TABLE run_option_premiums (
    run INTEGER NOT NULL REFERENCES runs, period TEXT, source TEXT NOT NULL, sink TEXT NOT NULL, premium TEXT NOT NULL);
CREATE TABLE run_raised_limits (
    run INTEGER NOT NULL REFERENCES runs, period TEXT, element TEXT NOT NULL, limit_mw REAL, emergency_mw REAL);
CREATE TABLE run_log (run INTEGER NOT NULL REFERENCES runs, number INTEGER NOT NULL, line TEXT NOT NULL);
CREATE TABLE run_evidence (run INTEGER PRIMARY KEY REFERENCES runs, evidence BLOB NOT NULL);
CREATE TABLE sweep (sweep_json TEXT NOT NULL)
"""
_TYPE = "type TEXT NOT NULL DEFAULT 'obligation'"
_TERMS = "term_start TEXT, term_end TEXT, due_date TEXT, payment_instructions TEXT"
_MARKET_COLUMNS = {
    "policy": "capacity_share REAL NOT NULL DEFAULT 1.0, oversold TEXT NOT NULL DEFAULT 'refuse', "
    "islanding TEXT NOT NULL DEFAULT 'balance'",
    "buses": "area TEXT, zone TEXT, owner TEXT",
    "lines": "name TEXT, branch_row INTEGER",
    "existing_rights": _TYPE,
    "bids": f"{_TYPE}, rejected TEXT",
    "runs": "proof TEXT, effort REAL, awards_standing TEXT, prices_standing TEXT, dual_estimate REAL, "
    "plans_tried INTEGER, award_plans_tried INTEGER, evidence_digest TEXT, period_prices INTEGER, "
    "option_premiums INTEGER, raised_limits INTEGER, log INTEGER",
    "run_rights": "type TEXT, periods TEXT, premium TEXT, sells TEXT",
    "run_binding": "period TEXT, shadow_price REAL",
    "standing": f"{_TERMS}, awards_only INTEGER, policy_reviewed INTEGER",
    "revisions": _TERMS,
}


def format_2(db: Database) -> None:
    """Periods, options, offers and contingencies; a run's standings, evidence and log; the last sweep."""
    for statement in _MARKET.split(";"):
        db.execute(statement.strip())
    for owner in ("project", "existing_right", "requirement", "bid", "offer"):
        db.execute(
            f"CREATE TABLE {owner}_periods ({owner} TEXT NOT NULL REFERENCES {owner}s, "
            f"period TEXT NOT NULL REFERENCES periods, PRIMARY KEY ({owner}, period))"
        )
    _add_columns(db, _MARKET_COLUMNS)
    for table in db.tables:
        # An index that begins with the column serves its foreign key; a second would only slow a large import.
        indexed = {index.columns[0] for index in table.indexes} | set(table.pks[:1])
        for column in sorted({key.columns[0] for key in table.foreign_keys} - indexed):
            table.create_index([column])


_PAYMENTS = """
CREATE TABLE ledger (
    number INTEGER PRIMARY KEY, posting INTEGER NOT NULL, date TEXT NOT NULL, kind TEXT NOT NULL, account TEXT,
    amount TEXT NOT NULL, reference TEXT NOT NULL, due TEXT, subject TEXT NOT NULL, note TEXT NOT NULL,
    bank_id TEXT NOT NULL, actual_cost TEXT, reverses INTEGER UNIQUE REFERENCES ledger);
CREATE TABLE bank_accounts (
    number INTEGER PRIMARY KEY, participant TEXT NOT NULL, details TEXT NOT NULL, recorded TEXT NOT NULL,
    after_revision INTEGER NOT NULL);
CREATE TABLE requests (
    number INTEGER PRIMARY KEY, action TEXT NOT NULL, label TEXT NOT NULL, subject TEXT NOT NULL,
    details TEXT NOT NULL, reason TEXT NOT NULL, revision INTEGER NOT NULL, asked_by TEXT NOT NULL,
    asked TEXT NOT NULL, status TEXT NOT NULL, decided_by TEXT, decided TEXT);
CREATE TABLE submissions (
    number INTEGER PRIMARY KEY, participant TEXT NOT NULL, file_name TEXT NOT NULL, sha256 TEXT NOT NULL,
    arrived TEXT NOT NULL, status TEXT NOT NULL, late INTEGER NOT NULL, reason TEXT NOT NULL, rows TEXT NOT NULL,
    row_count INTEGER NOT NULL, refusals TEXT, notes TEXT, exposure TEXT, credit_limit TEXT);
CREATE TABLE studies (run INTEGER PRIMARY KEY REFERENCES runs, study_json TEXT NOT NULL)
"""
_POLE = (
    "from_bus TEXT NOT NULL REFERENCES locations, to_bus TEXT NOT NULL REFERENCES locations, limit_mw REAL NOT NULL, "
    "reverse_mw REAL, contingency INTEGER NOT NULL"
)
_LINKS = f"""
CREATE TABLE links (id TEXT NOT NULL PRIMARY KEY, {_POLE}, scheduled_mw REAL NOT NULL, position INTEGER NOT NULL);
CREATE TABLE project_links (project TEXT NOT NULL PRIMARY KEY REFERENCES projects, {_POLE});
CREATE TABLE project_replaces (
    project TEXT NOT NULL REFERENCES projects, line TEXT NOT NULL REFERENCES lines, PRIMARY KEY (project, line));
CREATE TABLE project_outages (
    project TEXT NOT NULL REFERENCES projects, period TEXT NOT NULL REFERENCES periods,
    line TEXT NOT NULL REFERENCES lines, PRIMARY KEY (project, period, line));
CREATE TABLE period_links_out (
    period TEXT NOT NULL REFERENCES periods, link TEXT NOT NULL REFERENCES links, PRIMARY KEY (period, link));
CREATE TABLE period_schedules (
    period TEXT NOT NULL REFERENCES periods, link TEXT NOT NULL REFERENCES links, mw REAL NOT NULL,
    PRIMARY KEY (period, link));
CREATE TABLE run_link_flows (run INTEGER NOT NULL REFERENCES runs, period TEXT, link TEXT NOT NULL, mw REAL NOT NULL)
"""
_NOTICE = (
    "operator_email TEXT, bidding_opens TEXT, bidding_closes TEXT, results_date TEXT, overrun_rule TEXT, "
    "overrun_cap_percent TEXT"
)
_PAYMENT_COLUMNS = {
    "standing": f"{_NOTICE}, second_person INTEGER",
    "revisions": f"{_NOTICE}, ledger_entries INTEGER",
    "policy": "markup TEXT NOT NULL DEFAULT 'full', credit TEXT NOT NULL DEFAULT 'block', "
    "credit_adder TEXT NOT NULL DEFAULT '0'",
    "bids": "minimum_mw REAL",
    "projects": "sponsor TEXT REFERENCES participants",
    "runs": "link_flows INTEGER, markup REAL",
    "run_rights": "held_back TEXT",
    "run_statements": "sponsor_payment TEXT",
}
_PLANNING = """
CREATE TABLE scenarios (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, changes TEXT NOT NULL, last_clearing TEXT, result BLOB);
CREATE TABLE line_types (
    kv REAL NOT NULL PRIMARY KEY, reactance_per_mile REAL NOT NULL, rating_mw REAL NOT NULL,
    cost_per_mile TEXT NOT NULL, reconductoring_per_mile TEXT, transformer_per_mw TEXT)
"""


def format_3(db: Database) -> None:
    """The markup, links, rebuilds and sponsors; the notice and submissions; approvals, bank accounts and the ledger."""
    for statement in _PAYMENTS.split(";"):
        db.execute(statement.strip())
    for table in ("ledger", "bank_accounts"):
        for verb in ("update", "delete"):
            refusal = f"SELECT RAISE(ABORT, 'table {table} is append-only')"
            db.execute(f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} BEGIN {refusal}; END")
    _add_columns(db, _PAYMENT_COLUMNS)
    for statement in _PLANNING.split(";"):
        db.execute(statement.strip())
    _add_columns(db, {"lines": "length_miles REAL"})
    for statement in _LINKS.split(";"):
        db.execute(statement.strip())
    _share_ids(db, "links", "elements", "link")


def _share_ids(db: Database, table: str, union: str, kind: str) -> None:
    add, remove = f"INSERT INTO {union} VALUES (new.id, '{kind}')", f"DELETE FROM {union} WHERE id = old.id"
    db.execute(f"CREATE TRIGGER {table}_added AFTER INSERT ON {table} BEGIN {add}; END")
    db.execute(f"CREATE TRIGGER {table}_removed AFTER DELETE ON {table} BEGIN {remove}; END")


def _add_columns(db: Database, added: Mapping[str, str]) -> None:
    for name, columns in added.items():
        for column in columns.split(", "):
            db.execute(f"ALTER TABLE {name} ADD COLUMN {column}")


MIGRATIONS: list[Callable[[Database], None]] = [format_1, format_2, format_3]
