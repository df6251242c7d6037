"""The sentences of an import's summary."""

from collections.abc import Sequence
from dataclasses import dataclass

from txauction.exchange.files import Text

_EXAMPLES = 8


@dataclass(frozen=True, slots=True)
class Note:
    """Something that was left out, approximated or assumed, with every item that it applies to."""

    text: str
    items: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.text}: {listed(self.items)}" if self.items else self.text


def listed(items: Sequence[str]) -> str:
    more = len(items) - _EXAMPLES
    return ", ".join(items[:_EXAMPLES]) + (f" and {more:,} more" if more > 0 else "")


def encoding_notes(text: Text) -> list[Note]:
    guess = f"Not Unicode, so read as {text.encoding}; if names look wrong, choose the encoding (--encoding)"
    return [Note(guess)] if text.guessed else []
