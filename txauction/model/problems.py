"""What can go wrong, in words for the operator."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

# Beyond this many candidates a fuzzy search costs more than the hint is worth.
_MOST_CANDIDATES = 5_000


@dataclass(frozen=True, slots=True)
class Remedy:
    """Something that the operator can do, and the command-line option that does it. The window has a control for it."""

    advice: str
    option: str = ""


@dataclass(frozen=True, slots=True)
class Fault:
    """What is wrong, and the remedies, of which any one will do."""

    cause: str
    remedies: tuple[Remedy, ...] = ()

    def __str__(self) -> str:
        return self._sentence(with_options=True)

    @property
    def without_options(self) -> str:
        return self._sentence(with_options=False)

    def _sentence(self, *, with_options: bool) -> str:
        text = self.cause
        for number, remedy in enumerate(self.remedies):
            if remedy.advice and number:
                text += f", or {remedy.advice}"
            elif remedy.advice and text.endswith("?"):
                text += f" {remedy.advice[0].upper()}{remedy.advice[1:]}"
            elif remedy.advice:
                text += f"; {remedy.advice}"
            if remedy.option and with_options:
                text += f" ({remedy.option})"
        return text


@dataclass(frozen=True, slots=True)
class Place:
    """Where in a file. A table has rows and columns; any other text has lines."""

    file: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None  # its header, or else its letter
    in_table: bool = True
    has_header: bool = True

    def __str__(self) -> str:
        parts = [self.file]
        if self.sheet is not None:
            parts.append(f"sheet {quoted(self.sheet)}")
        if self.row is not None:
            parts.append(f"{'row' if self.in_table else 'line'} {self.row}")
        if self.column is not None:
            parts.append(f"column {quoted(self.column) if self.has_header else self.column}")
        return ", ".join(parts)


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in the input.

    `table`, `row_id` and `field` (an attribute name) lead to its cell in the auction, if it has one. `file`, `sheet`,
    `row` (or line) and `column` lead to it in a file that was being imported.
    """

    place: str
    message: str
    table: str | None = None
    row_id: str | None = None
    field: str | None = None
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    fault: Fault | None = None  # the parts of the message, if it offers remedies

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    @property
    def without_options(self) -> str:
        """The whole text for the window, where an option of the command line means nothing."""
        message = self.fault.without_options if self.fault else self.message
        return f"{self.place}: {message}" if self.place else message


class AuctionError(Exception):
    """A failure whose message is meant for the operator."""


class BadInput(AuctionError):
    """The input was refused and nothing was changed."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Infeasible(AuctionError):
    """No plan can carry the requirements."""

    def __init__(self, reasons: Iterable[str]) -> None:
        self.reasons = tuple(reasons)
        super().__init__(self.reasons)

    def __str__(self) -> str:
        return "\n".join(self.reasons)


class NoPlanFound(AuctionError):
    """The run was stopped before it had a feasible plan."""


class CheckFailed(AuctionError):
    """The solver failed, or its answer did not pass a recheck; the result is withheld."""


def problem_at(place: object, fault: Fault) -> Problem:
    """`place` is a Place, a file, or any other words for where the fault is."""
    parts = fault if fault.remedies else None
    if isinstance(place, str):
        return Problem(place, str(fault), fault=parts)
    at = place if isinstance(place, Place) else Place(str(place))
    return Problem(str(at), str(fault), file=at.file, sheet=at.sheet, row=at.row, column=at.column, fault=parts)


def refusal(place: object, message: str, *remedies: Remedy) -> BadInput:
    """Bad input with a single problem."""
    return BadInput([problem_at(place, Fault(message, remedies))])


def nearest(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    wanted = name.strip().casefold()
    if wanted in folded:
        return folded[wanted]
    candidates = list(folded)
    if len(candidates) > _MOST_CANDIDATES:
        candidates = [candidate for candidate in candidates if candidate[:2] == wanted[:2]][:_MOST_CANDIDATES]
    matches = difflib.get_close_matches(wanted[:200], candidates, n=1)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Collection[str]) -> str:
    """A hint to append to a message, or nothing."""
    match = nearest(name, known)
    return f"; did you mean {quoted(match)}?" if match is not None else ""


def quoted(value: object) -> str:
    """A user's value, short and printable enough for a message."""
    text = "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:61])
    text = text if len(text) <= 60 else text[:60] + "…"
    return f'"{text}"' if isinstance(value, str) else text
