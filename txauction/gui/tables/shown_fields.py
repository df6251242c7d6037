"""Which of a table's fields have a column. What an auction does not use stays out of sight."""

from txauction.gui.document import Document
from txauction.gui.tables.entry import entry_fields, part_of, per_mwh_field
from txauction.model.fields import Field

_NEVER = ("rejected", "branch_row")  # the Status column tells of a rejection
_IF_IMPORTED = {"buses": ("area", "zone", "owner"), "lines": ("name", "length_miles")}
# A row is saved once it has its quantity and price, so what it is a right to is typed before them.
_BEFORE_QUANTITY = ("type", "periods")


def shown_fields(document: Document, table: str) -> list[Field]:
    rows = document.case.rows(table)
    unused = {name for name in _IF_IMPORTED.get(table, ()) if not any(getattr(row, name) for row in rows)}
    if not document.case.periods:
        unused.add("periods")
    if not document.uses("options"):
        unused.add("type")
    if not document.uses("minimums"):
        unused.add("minimum_mw")
    if not document.uses("rebuilds"):
        unused |= {"replaces", "construction_outages"}
    elif not document.case.periods:
        unused.add("construction_outages")
    if not document.uses("links"):
        unused |= {field.name for field in entry_fields(table) if part_of(field) == "link"}
    if table == "periods" and not document.case.links:
        unused |= {"links_out", "scheduled_mw"}
    fields = [field for field in entry_fields(table) if field.name not in (*_NEVER, *unused)]
    if "mw" in (names := [field.name for field in fields]):
        at = names.index("mw")
        fields[at:] = sorted(fields[at:], key=lambda field: field.name not in _BEFORE_QUANTITY)
    if "raises" in names:  # what a project does stands together
        at = names.index("raises")
        fields[at:] = sorted(fields[at:], key=lambda field: part_of(field) != "link" and field.name != "replaces")
    return [per_mwh_field(field) if document.per_mwh and field.name == "price" else field for field in fields]
