"""The sentences of an import's summary."""

from collections.abc import Sequence
from dataclasses import dataclass

from txauction.exchange.files import Text
from txauction.model.problems import Fault, Remedy

_EXAMPLES = 8


@dataclass(frozen=True, slots=True)
class Note:
    """Something that was left out, approximated or assumed, with every item that it applies to."""

    text: str
    items: Sequence[str] = ()
    remedy: Remedy | None = None

    def __str__(self) -> str:
        text = str(self._advised)
        return f"{text}: {listed(self.items)}" if self.items else text

    @property
    def without_options(self) -> Note:
        return Note(self._advised.without_options, self.items)

    @property
    def _advised(self) -> Fault:
        return Fault(self.text, (self.remedy,) if self.remedy else ())


def listed(items: Sequence[str]) -> str:
    more = len(items) - _EXAMPLES
    return ", ".join(items[:_EXAMPLES]) + (f" and {more:,} more" if more > 0 else "")


def encoding_notes(text: Text) -> list[Note]:
    remedy = Remedy("if names look wrong, choose the encoding", "--encoding")
    return [Note(f"Not Unicode, so read as {text.encoding}", remedy=remedy)] if text.guessed else []
