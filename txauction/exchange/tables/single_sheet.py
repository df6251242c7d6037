"""The one table in a file that is read by itself, outside an import."""

from collections.abc import Callable

from txauction.exchange.files import File, decode, read_bytes
from txauction.exchange.options import ImportOptions
from txauction.exchange.tables.sheets import TOP_ROWS, Row, Sheet, split_text
from txauction.exchange.tables.workbooks import Workbook, is_workbook
from txauction.model.problems import Remedy, quoted, refusal


def single_sheet(path: File, options: ImportOptions, is_header: Callable[[Row], object], contents: str) -> Sheet:
    """Of a workbook, the sheet that has such a header. With none it is the first, for the caller to find fault with."""
    data, place = read_bytes(path), str(path)
    if not is_workbook(data):
        return split_text(decode(data, place, options.encoding).text, place)
    workbook = Workbook(data, place)
    if options.sheet is not None and options.sheet not in workbook.sheet_names:
        raise refusal(place, f"has no sheet {quoted(options.sheet)}")
    sheets = [workbook.sheet(name) for name in ([options.sheet] if options.sheet else workbook.visible)]
    fitting = [sheet for sheet in sheets if any(map(is_header, sheet.rows[:TOP_ROWS]))]
    if len(fitting) > 1 or not sheets:
        raise refusal(place, f"does not have exactly one sheet of {contents}", Remedy("choose one", "--sheet"))
    return (fitting or sheets)[0]
