"""The free format of PSS/E's .con, .sub and .mon files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from txauction.exchange.networks.equipment import fault
from txauction.model.problems import BadInput, Remedy, quoted

# A name may hold an apostrophe, so a quote closes it only before a separator.
_WORD = re.compile(r"""[\s,]*+(?:'(.*?)'(?=[\s,/!]|$)|"([^"]*)"|([^\s,/!#'"][^\s,]*+))""")
_COMMENT_LINE = re.compile(r"\s*+(?:[/!#]|@!|COM\b)", re.IGNORECASE)
_NAMING = ("CONTINGENCY", "SUBSYSTEM", "SYSTEM", "INTERFACE", "FLOWGATE")
_CIRCUIT = ("CKT", "CIRCUIT", "CIRCUITS", "CIRCUT", "ID")
_LINKS = ("FROM", "AT", "TO", "BUS")


@dataclass(frozen=True, slots=True)
class Command:
    file: str
    line: int
    words: tuple[str, ...]
    keys: tuple[str, ...]  # the words in capitals, with "" for each quoted one, which is never a keyword

    def __str__(self) -> str:
        return f"{self.text} (line {self.line})"

    @property
    def text(self) -> str:
        return quoted(" ".join(self.words))

    def fault(self, message: str, *remedies: Remedy) -> BadInput:
        return fault(self.file, self.line, message, *remedies)

    def key(self, index: int) -> str:
        return self.keys[index] if index < len(self.keys) else ""

    def branch(self, start: int) -> tuple[Sequence[str], str] | None:
        """The buses and circuit in `FROM BUS i TO BUS j [TO BUS k] [CKT c]` or in `i j [c]`."""
        words, keys = self.words[start:], self.keys[start:]
        end = next((at for at, key in enumerate(keys) if key in _CIRCUIT), len(keys))
        buses = [word for word, key in zip(words[:end], keys, strict=False) if key not in _LINKS]
        circuit = list(words[end + 1 :])
        if end == len(keys):
            count = max(keys.count("TO") + 1, 2) if len(buses) < 4 or "TO" in keys else 3
            buses, circuit = buses[:count], buses[count:]
        elif not circuit:
            return None
        if len(buses) == 3 and buses[2] == "0":
            del buses[2]
        return (buses, "".join(circuit) or "1") if len(buses) in (2, 3) and len(circuit) < 2 else None


def commands(text: str, file: str) -> Iterator[Command]:
    for number, line in enumerate(text.split("\n"), 1):
        if _COMMENT_LINE.match(line):
            continue
        words, keys, position = list[str](), list[str](), 0
        while found := _WORD.match(line, position):
            word, position = found[found.lastindex or 0], found.end()
            if found[3] and not (keys and keys[-1] in _NAMING):  # only a name may be COM, or hold a slash
                word = re.split("[/!]", word)[0]
                if word.upper() == "COM":
                    position = len(line)
                    break
                position = found.start(3) + len(word)
            words.append(" ".join(word.split()))
            keys.append(word.upper() if found[3] else "")
        if (rest := line[position:].strip(" \t,")).startswith(("'", '"')):
            raise fault(file, number, f"the quote that opens {quoted(rest)} is never closed")
        if words:
            yield Command(file, number, tuple(words), tuple(keys))


def block(opening: Command, rest: Iterator[Command], *, ends_before: str = "") -> Iterator[Command]:
    """The commands up to its END, which may be missing only at the end of the file."""
    for command in rest:
        if command.key(0) == "END":
            return
        if ends_before and command.key(0) == ends_before:
            raise command.fault(f"the {opening.key(0)} on line {opening.line} has no END before this; add one")
        yield command
