"""MATLAB source as statements and literal matrices. Nothing is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from txauction.exchange.networks.equipment import fault
from txauction.model.problems import BadInput, Remedy, quoted

# After a name or a closing bracket, an apostrophe transposes.
_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_JOIN = "\v"  # stands for "..." and its line break: white space, which still counts as a line
# Looking ahead for a token's first character makes the search through a large matrix several times quicker.
_COMMENT = re.compile(rf"""(?=['"%#]|\.\.)(?:({_STRING})|(\.\.\.[^\n]*+\n)|[%#][^\n]*+)""")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_OUTSIDE = re.compile(rf"{_STRING}|[\[\](){{}};,\n]|(?<![=<>~!])=(?!=)")
_INSIDE = re.compile(rf"""(?=['"\[\](){{}}])(?:{_STRING}|[\[\](){{}}])""")
_ROW = re.compile(r"[^;\s,][^;\n]*+")
_NAMES = re.compile(rf"[\[{{]((?:{_STRING}|[\s,;])*+)[\]}}](?:\.?')?")


def _breaks(text: str, start: int = 0, end: int | None = None) -> int:
    return text.count("\n", start, end) + text.count(_JOIN, start, end)


@dataclass(frozen=True, slots=True)
class Statement:
    file: str
    line: int
    target: str  # what it assigns to, if anything
    value: str  # or else all of it
    value_line: int

    def __str__(self) -> str:
        return " ".join((f"{self.target} = {self.value[:100]}" if self.target else self.value[:100]).split())

    def fault(self, message: str, *remedies: Remedy) -> BadInput:
        return fault(self.file, self.line, message, *remedies)

    @property
    def is_matrix(self) -> bool:
        """Whether the value is one pair of square brackets, with nothing after it."""
        return self.value.startswith("[") and self.value.find("]") == len(self.value) - 1

    def count_rows(self, most: int) -> int:
        return sum(1 for _ in islice(_ROW.finditer(self.value, 1, len(self.value) - 1), most))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line and cells of each row. MATLAB would refuse rows of different lengths, and so does this."""
        if not self.is_matrix:
            after = self.value.partition("]")[2].strip() if self.value.startswith("[") else ""
            line = self.value_line + (_breaks(self.value, 0, self.value.find("]")) if after else 0)
            what = f"is followed by {quoted(after)}" if after else "is calculated"
            raise fault(self.file, line, f"{self.target} {what}, and MATLAB code is not run; write out its figures")
        line, position = self.value_line, 0
        width = first = 0
        for row in _ROW.finditer(self.value, 1, len(self.value) - 1):
            line += _breaks(self.value, position, row.start())
            position = row.start()
            cells = row[0].replace(",", " ").split()
            width, first = width or len(cells), first or line
            if len(cells) != width:
                cause = f"this row of {self.target} has {len(cells)} columns, but the row on line {first} has {width}"
                raise fault(self.file, line, cause)
            if "," in row[0] and re.search(r",\s*+,", row[0]):
                raise fault(self.file, line, f"this row of {self.target} has nothing between two commas")
            yield line, cells

    def names(self) -> list[str] | None:
        """The texts of a list that holds nothing else."""
        if not (found := _NAMES.fullmatch(self.value)):
            return None
        return [text[1:-1].replace(text[0] * 2, text[0]) for text in re.findall(_STRING, found[1])]


def statements(text: str, file: str) -> Iterator[Statement]:
    text = _without_block_comments(text.replace(_JOIN, " "))
    text = _COMMENT.sub(lambda found: found[1] or (_JOIN if found[2] else ""), text + "\n") + "\n"
    start = position = depth = 0
    line, equals = 1, -1
    while token := (_INSIDE if depth else _OUTSIDE).search(text, position):
        position = token.end()
        if token[0] in ("[", "(", "{"):
            depth += 1
        elif token[0] in ("]", ")", "}"):
            depth -= 1
            if depth < 0:
                raise fault(file, line + _breaks(text, start, position), f"this {token[0]} closes nothing")
        elif token[0] == "=" and equals < 0:
            equals = token.start()
        elif token[0] in (";", ",", "\n"):
            whole = text[start : token.start()]
            if whole.strip():
                target, value = (text[start:equals], text[equals + 1 : token.start()]) if equals >= 0 else ("", whole)
                first, later = (line + _breaks(whole, 0, len(whole) - len(part.lstrip())) for part in (whole, value))
                yield Statement(file, first, " ".join(target.split()), value.strip(), later)
            line += _breaks(text, start, position)
            start, equals = position, -1
    if depth:
        opened = text[start:equals].strip() if equals >= 0 else "this bracket"
        raise fault(file, line, f"{opened[:60]} never ends; the file may be cut short")


def _without_block_comments(text: str) -> str:
    """They nest. Their line breaks are kept."""
    parts, position, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        part = text[position : mark.start()]
        parts.append("\n" * part.count("\n") if depth else part)
        position, depth = mark.end(), max(0, depth + (1 if mark[1] == "{" else -1))
    return "".join(parts) + ("" if depth else text[position:])
