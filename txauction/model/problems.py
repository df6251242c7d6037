"""What can go wrong, in words for the operator."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass

# Beyond this many candidates a fuzzy search costs more than the hint is worth.
_MOST_CANDIDATES = 5_000


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in the input. `table`, `row_id` and `field` (an attribute name) lead to its cell, if it has one."""

    place: str
    message: str
    table: str | None = None
    row_id: str | None = None
    field: str | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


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


def refusal(place: object, message: str) -> BadInput:
    """Bad input with a single problem."""
    return BadInput([Problem(str(place), message)])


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
