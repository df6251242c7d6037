"""Which period a diagram and its tables show."""

from txauction.gui.tables.filters import ChoiceFilter
from txauction.gui.widgets import tooltip


class PeriodChoice(ChoiceFilter):
    """Hidden in an auction of one period. `choice` is None for all periods together."""

    def __init__(self, together: str) -> None:
        super().__init__("All periods", lambda row, period: row.period == period)
        self.setAccessibleName("Period shown")
        self.setToolTip(tooltip(f"The period that the diagram and the tables show. {together}"))
