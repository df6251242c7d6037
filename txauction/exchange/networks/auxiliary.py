"""The grammar of PowerWorld's auxiliary files (.aux): blocks of records, under headings that list their fields."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from txauction.exchange.networks.equipment import Record, fault
from txauction.model.problems import quoted

_STRING = r'"(?:[^"\n]|"")*+"'
NOISE = re.compile(rf"({_STRING})|//[^\n]*+|<SUBDATA\b.*?(?:</SUBDATA>|\Z)", re.IGNORECASE | re.DOTALL)
_BLOCK = re.compile(rf'\s*+([^{{}}]*+)\{{((?:{_STRING}|[^"}}]++)*+)\}}')
_HEADING = re.compile(r"DATA\b[^(]*+\(\s*+(\w+)[\s,]*+\[([^\]]*+)\].*|(\w+)[^(]*+\(([^)]*+)\).*", re.I | re.DOTALL)
_VALUE = re.compile(rf'{_STRING}|[^\s,"]++')
_SAME_AS = {"transformer": "branch", "line": "branch"}


class Block(NamedTuple):
    file: str
    kind: str  # of object, in small letters
    fields: list[str]
    line: int  # on which the body starts
    body: str

    def records(self, known: str) -> Iterator[Record]:
        """`known` lists the fields to keep, as `Name=OtherName …`. A record starts on a line, and may take several."""
        own = {name.lower(): names.split("=")[0] for names in known.split() for name in names.split("=")}
        columns = [own.get(re.sub(r":0$|(?<=\w)(:\d+){2}$", "", field.lower()), "-") for field in self.fields]
        values: list[str] = []
        start = self.line
        for number, line in enumerate(self.body.split("\n"), self.line):
            start = start if values else number
            values += values_in(line)
            if len(values) > len(columns):
                break
            if values and len(values) == len(columns):
                yield Record(self.file, start, self.kind, dict(zip(columns, values, strict=True)))
                values = []
        if values:
            cause = f"this {self.kind} does not have the {len(columns)} values that its heading lists"
            raise fault(self.file, start, cause)


def values_in(line: str) -> list[str]:
    return [value[1:-1].replace('""', '"') if value.startswith('"') else value for value in _VALUE.findall(line)]


def blocks(text: str, file: str) -> Iterator[Block]:
    """Without comments and SUBDATA."""
    text = NOISE.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    position, line = 0, 1
    while block := _BLOCK.match(text, position):
        start, body = (line + text.count("\n", position, block.start(part)) for part in (1, 2))
        if block[1].lower().startswith("script"):
            yield Block(file, "script", [], body, block[2])
        elif heading := _HEADING.fullmatch(block[1]):
            kind = (heading[1] or heading[3]).lower()
            fields = re.findall(r"[^\s,]+", heading[2] or heading[4] or "")
            yield Block(file, _SAME_AS.get(kind, kind), fields, body, block[2])
        else:
            raise fault(file, start, f"{quoted(block[1].strip())} is not a heading such as DATA (Bus, [BusNum])")
        line += text.count("\n", position, block.end())
        position = block.end()
    if rest := text[position:].lstrip():
        line += text.count("\n", position, len(text) - len(rest))
        cause = "has an unclosed quote or brace; the file may be cut short" if "{" in rest else "has no { } with data"
        raise fault(file, line, f"the block that starts with {quoted(rest.splitlines()[0])} {cause}")
