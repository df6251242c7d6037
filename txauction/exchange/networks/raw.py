"""PSS/E RAW files, versions 29 to 36, as sections of records with named fields."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from txauction.exchange.networks import psse
from txauction.exchange.networks.equipment import Equipment, Record, check_size, fault, figure
from txauction.exchange.networks.raw_fields import is_quoted, split, unquoted
from txauction.exchange.networks.raw_version import version_of
from txauction.exchange.notes import Note
from txauction.model.problems import quoted

# In the order of version 36, each with the words by which a comment names it.
_SECTIONS = {
    "system": "SYSTEM.WIDE",
    "bus": "BUS",
    "load": "LOAD",
    "fixshunt": "FIXED (?:BUS )?SHUNT",
    "droop": "VOLTAGE DROOP(?: CONTROL)?",
    "generator": "GENERATOR",
    "swdratset": "(?:SYSTEM )?SWITCHING DEVICE RATING(?: SET)?",
    "acline": "(?:NON.?TRANSFORMER )?BRANCH",
    "sysswd": "(?:SYSTEM )?SWITCHING DEVICE",
    "transformer": "TRANSFORMER(?: BRANCH)?",
    "area": "AREA(?: INTERCHANGE)?",
    "twotermdc": "TWO.TERMINAL DC(?: LINE)?",
    "vscdc": "(?:VSC DC(?: LINE)?|VOLTAGE SOURCE CONVERTER)",
    "impcor": "(?:TRANSFORMER )?IMPEDANCE CORRECTION(?: TABLE)?",
    "ntermdc": "MULTI.TERMINAL DC(?: LINE)?",
    "msline": "MULTI.SECTION LINE(?: GROUP(?:ING)?)?",
    "zone": "ZONE",
    "iatrans": "INTER.?AREA TRANSFER",
    "owner": "OWNER",
    "facts": "FACTS(?: CONTROL)?(?: DEVICE)?",
    "swshunt": "SWITCHED SHUNT",
    "gne": "GNE(?: DEVICE)?",
    "indmach": "INDUCTION MACHINE",
    "sub": "SUBSTATION",
}
_NAMED = "(?:" + "|".join(f"(?P<{section}>{words})" for section, words in _SECTIONS.items()) + ") DATA"
_BEGINS, _ENDS = (re.compile(f"{verb} {_NAMED}", re.IGNORECASE) for verb in ("BEGIN", "END OF"))
_END = re.compile(r"\s*+0[\s,]*+(?:/|$|END OF)", re.IGNORECASE)
_QUIT = re.compile(r"\s*+Q[\s,]*+(?:/|$)", re.IGNORECASE)
_BUS_RECORD = re.compile(r"""\s*+\d++[\s,]++['"].{0,40}['"][\s,]++[\d.]++[\s,]++[1-4](?:[\s,/]|$)""")
_NUMBERED = ("bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer")  # records start with a bus
_OLD_BRANCH = "IBUS JBUS CKT RPU XPU BPU RATE1 RATE2 RATE3 - - - - STAT"
_RATES = "RATE1 RATE2 RATE3" + " -" * 9
_RATED_SWITCH = f"IBUS JBUS CKT XPU {_RATES} STAT - - - NAME"
_BEFORE_BRANCHES = {
    "load": "loads",
    "fixshunt": "fixed shunts",
    "droop": "voltage droop controls",
    "generator": "generators",
    "swdratset": "rating sets",
}
_OLD_LAYOUT = "Branches with no name field were read in the layout of version 33"


def read(text: str, file: str) -> Equipment:
    return _File(text, file).read()


def _is_empty(line: str) -> bool:
    return line.lstrip()[:1] in ("", "/")


def _layouts(version: int) -> dict[str, str]:
    """The fields that bear on a DC model, in their places."""
    branch = f"IBUS JBUS CKT RPU XPU BPU NAME {_RATES} - - - - STAT"
    return {
        "bus": "IBUS NAME BASKV IDE " + ("AREA ZONE OWNER" if version > 30 else "- - AREA ZONE - - OWNER"),
        "load": "IBUS - STAT - - PL - IP - YP",
        "acline": f"{branch} BP MET" if version > 35 else branch if version > 33 else _OLD_BRANCH,
        "swdratset": "RSETNAM - RATE1 RATE2 RATE3",
        "sysswd": "IBUS JBUS CKT XPU RSETNAM STAT - - - NAME" if version > 35 else _RATED_SWITCH,
        "transformer": "IBUS JBUS KBUS CKT CW CZ - - - - NAME STAT" + (" -" * 9 + " ZCOD" if version > 33 else ""),
        "impedances": "R1_2 X1_2 SBASE1_2 R2_3 X2_3 SBASE2_3 R3_1 X3_1 SBASE3_1",
        "area": "IAREA - - - ARNAME",
    }


class _File:
    def __init__(self, text: str, file: str) -> None:
        self._file = file
        lines = enumerate(text.removesuffix("\n").split("\n"), 1)
        kept = [(number, line) for number, line in lines if not line.lstrip().startswith("@!")]
        self._numbers, self._lines = [number for number, _ in kept], [line for _, line in kept]
        self._at = 0
        self._sections: defaultdict[str, list[Record]] = defaultdict(list)
        self._notes: list[Note] = []
        self._old_branches: list[str] = []
        self._header = self._read_header()
        self._version, self._stated = version_of(self._header, self._lines[self._at :])
        self._layouts = {section: names.split() for section, names in _layouts(self._version).items()}

    def read(self) -> Equipment:
        if not self._stated:
            self._notes.append(Note(f"The first line has no REV field; the file was read as version {self._version}"))
        whole = self._read_sections()
        if self._old_branches:
            self._notes.append(Note(_OLD_LAYOUT, self._old_branches))
        equipment = Equipment(self._file, f"PSS/E version {self._version}", notes=self._notes)
        psse.interpret(self._header, self._sections, equipment)
        windings = [*equipment.branches, *(each for three in equipment.three_windings for each in three.windings)]
        if not whole and any(winding.remarks for winding in windings):  # all are about correction tables
            raise fault(
                self._file, self._numbers[-1], "the file ends before its correction tables do; it was cut short"
            )
        return equipment

    def _read_header(self) -> Record:
        # A first line of only a comment would take every default, unless the real one follows.
        self._at = next((at for at, line in enumerate(self._lines) if not _is_empty(line)), len(self._lines))
        if self._at == len(self._lines):
            raise fault(self._file, 1, "has nothing but comments")
        number, (fields, rest) = self._numbers[self._at], split(self._lines[self._at])
        if not fields or fields[0] not in ("0", "1", "") or _BUS_RECORD.match(self._lines[self._at]):
            found = quoted(self._lines[self._at].strip())
            raise fault(self._file, number, f"{found} is not the first line of a RAW file, such as 0, 100.0, 33")
        self._at += 1
        for titles in range(2):
            if self._at < len(self._lines) and _BUS_RECORD.match(self._lines[self._at]):
                where = f"line {self._numbers[self._at]}"
                self._notes.append(Note(f"Has {titles} of its 2 title lines: {where} was read as the first bus"))
                break
            self._at += 1
        return Record(self._file, number, "file", dict(zip(("IC", "SBASE", "REV"), fields, strict=False)), rest)

    def _order(self) -> list[str]:
        absent = {"system", "sysswd"} if self._version < 34 else set()
        absent |= {"droop", "swdratset"} if self._version < 36 else set()
        order = [section for section in _SECTIONS if section not in absent]
        if self._version <= 30:
            order.remove("fixshunt")
            order.remove("swshunt")
            order.insert(order.index("impcor"), "swshunt")
        first = next((line for line in islice(self._lines, self._at, None) if not _is_empty(line)), "")
        return order[1:] if order[0] == "system" and first.lstrip()[:1] in tuple("123456789") else order

    def _read_sections(self) -> bool:
        """Whether the file reached the correction tables' end or a Q.

        A section is known by its place. Some programs leave out an empty one, and then only the comments tell.
        """
        order, done = self._order(), set[str]()
        section, begun, place = order[0], None, 0
        while True:
            if not begun:
                closing = next(filter(_END.match, islice(self._lines, self._at, None)), "")
                section = self._named(_ENDS, closing, done) or section
            if section == "sub":  # it has sections of its own, none of them needed
                line = self._next_line()
                if line is not None and not _END.match(line) and not _QUIT.match(line):
                    self._add(section, [])
                return True
            end = self._read_section(section)
            if end is None and "transformer" not in done and section not in order[order.index("area") :]:
                cause = f"the file ends within its {psse.NOUNS.get(section, section)} data; it was cut short"
                raise fault(self._file, self._numbers[-1], cause)
            if end is None or _QUIT.match(end):
                return end is not None or "impcor" in done
            done.add(section)
            place = order.index(section) if section in order else place
            begun = self._named(_BEGINS, end, done)
            section = begun or next((later for later in order[place:] if later not in done), "sub")

    @staticmethod
    def _named(heading: re.Pattern[str], line: str, done: set[str]) -> str | None:
        found = heading.search(line)
        return found.lastgroup if found and found.lastgroup not in done else None

    def _next_line(self) -> str | None:
        while self._at < len(self._lines):
            self._at += 1
            if not _is_empty(line := self._lines[self._at - 1]):
                return line
        return None

    def _read_section(self, section: str) -> str | None:
        """Returns the line that ends it, or None at the end of the file."""
        while (line := self._next_line()) is not None:
            if _END.match(line) or _QUIT.match(line):
                return line
            if section in _NUMBERED and line.lstrip().startswith(("0,", "0 ", "0\t")):
                if any(figure(field) for field in split(line)[0]):
                    raise fault(self._file, self._numbers[self._at - 1], "starts with 0, which is not a bus number")
                return line
            if section == "system" and _BUS_RECORD.match(line):
                self._at -= 1
                return "0"
            if section in _BEFORE_BRANCHES:
                self._check_not_a_branch(section)
            if section == "transformer":
                self._add_transformer()
            elif section == "acline":
                self._add_branch()
            elif section == "sysswd":
                self._add_switch()
            elif section == "twotermdc":
                self._add_dc_line()
            elif section == "vscdc":
                self._add_vsc_line()
            elif section == "impcor":
                self._add_correction(split(line)[0])
            elif section in self._layouts or section in psse.NOT_MODELLED:
                self._add(section, self._layouts.get(section, []))
            sizes = [len(self._sections[kind]) for kind in ("bus", "acline", "transformer")]
            check_size(self._file, sizes[0], sizes[1] + sizes[2])
        return None

    def _split(self, at: int) -> tuple[list[str], str]:
        fields, rest = split(self._lines[at])
        if is_quoted(rest):
            raise fault(self._file, self._numbers[at], f"the quote that opens {quoted(rest)} is never closed")
        return fields, rest[1:]

    def _add(self, section: str, names: Sequence[str], fields: dict[str, str] | None = None) -> None:
        values, comment = self._split(self._at - 1) if names else ([], "")
        named = fields or dict(zip(names, map(unquoted, values), strict=False))
        record = Record(self._file, self._numbers[self._at - 1], psse.NOUNS.get(section, section), named, comment)
        self._sections[section].append(record)

    def _check_not_a_branch(self, section: str) -> None:
        """A lost or doubled end of section would otherwise drop the branches among records that are not read."""
        fields = split(self._lines[self._at - 1])[0]
        if len(fields) > 4 and fields[1].lstrip("-").isdecimal() and is_quoted(fields[2]):
            noun = _BEFORE_BRANCHES[section]
            cause = f"is a branch, where version {self._version} has {noun}; a line of 0 must end each section"
            raise fault(self._file, self._numbers[self._at - 1], cause)

    def _add_branch(self) -> None:
        fields, number = self._split(self._at - 1)[0], self._numbers[self._at - 1]
        names, seventh = self._layouts["acline"], fields[6] if len(fields) > 6 else ""
        if self._version > 33 and len(fields) <= 24 and figure(seventh) is not None:
            names = _OLD_BRANCH.split()
            self._old_branches.append(f"line {number}")
        elif self._version <= 33 and (is_quoted(seventh) or any(fields[26:])):
            cause = f"this branch is laid out as from version 34, not {self._version}; correct REV in the first line"
            raise fault(self._file, number, cause)
        elif not self._stated and self._version <= 30 and "." in "".join(fields[13:14]):
            raise fault(self._file, number, "this branch has a tap ratio, as before version 29; save it as version 33")
        elif "BP" in names and "".join(fields[names.index("MET") :][:1]) not in ("1", "2"):
            names = names[: names.index("BP")]  # as in version 35, where the metered end stands in its place
        # The length follows the metered end, which came with version 31.
        self._add("acline", [*names, *["MET"] * (self._version > 30 and "MET" not in names), "LEN"])

    def _add_switch(self) -> None:
        """Its fifth field shows the layout, whatever version the file states: a rating, or the name of a set."""
        fields = self._split(self._at - 1)[0]
        fifth = "".join(fields[4:5])
        if is_quoted(fifth) or (fifth and figure(fifth) is None):
            self._add("sysswd", _layouts(36)["sysswd"].split())
        elif fifth or len(fields) > len(self._layouts["sysswd"]):
            self._add("sysswd", _RATED_SWITCH.split())
        else:
            self._add("sysswd", self._layouts["sysswd"])

    def _add_transformer(self) -> None:
        head = self._at - 1
        values, comment = self._split(head)
        fields = dict(zip(self._layouts["transformer"], map(unquoted, values), strict=False))
        count = 3 if figure(fields.get("KBUS", "").strip() or "0") == 0 else 4
        lines = {}
        for winding, at in enumerate(self._continuation(count)):
            values, remark = self._split(at)
            names = self._winding(winding, values) if winding else self._layouts["impedances"]
            fields.update(zip(names, values, strict=False))
            lines.update(dict.fromkeys(names, self._numbers[at]))
            comment = comment or remark
        record = Record(self._file, self._numbers[head], "transformer", fields, comment, lines)
        self._sections["transformer"].append(record)

    def _continuation(self, count: int) -> list[int]:
        """A transformer's other lines. An empty one is all defaults, unless there are enough without it."""
        head, ahead = self._at - 1, list(islice(self._until_next_record(), 20 * count))
        written = [at for at in ahead if not _is_empty(self._lines[at])]
        chosen = (written if len(written) >= count else ahead)[:count]
        if len(chosen) < count:
            cause = f"this transformer has {len(chosen) + 1} of its {count + 1} lines"
            ending = "; the file was cut short" if self._at + len(ahead) == len(self._lines) else ""
            raise fault(self._file, self._numbers[head], cause + ending)
        self._at = chosen[-1] + 1
        return chosen

    def _until_next_record(self) -> Iterator[int]:
        for at in range(self._at, len(self._lines)):
            line = self._lines[at]
            if _END.match(line) or _QUIT.match(line) or ("'" in line and any(map(is_quoted, split(line)[0][:4]))):
                return
            yield at

    def _winding(self, number: int, values: Sequence[str]) -> list[str]:
        names = [f"WINDV{number}", f"NOMV{number}", f"ANG{number}", *(f"WDG{number}RATE{rate}" for rate in "123")]
        if self._version < 34 or (self._old_branches and len(values) <= 17):
            return [*names, f"COD{number}", *["-"] * 6, f"TAB{number}"]
        # Version 35 has a node before the tap limits. Some programs write it in 34, where the count of taps would be.
        taps = figure(values[21]) if len(values) > 21 else None
        has_node = self._version > 34 or (taps is not None and (taps < 2 or "." in values[21]))
        return [*names, *["-"] * 9, f"COD{number}", *["-"] * (6 + has_node), f"TAB{number}"]

    def _add_dc_line(self) -> None:
        start = self._at
        ends = [split(self._next_line() or "")[0][:1] for _ in range(2)]
        if not all(ends) or ["0"] in ends:
            raise fault(self._file, self._numbers[start - 1], "this HVDC line lacks its rectifier or its inverter")
        fields = dict(zip(("NAME", "MDC", "RDC", "SETVL", "VSCHD"), split(self._lines[start - 1])[0], strict=False))
        self._add("twotermdc", [], fields | {"IPR": unquoted(ends[0][0]), "IPI": unquoted(ends[1][0])})

    def _add_vsc_line(self) -> None:
        """A line for the link, and then one for each converter. They are joined as they come."""
        records, values = self._sections["vscdc"], map(unquoted, split(self._lines[self._at - 1])[0])
        end = next((end for end in (1, 2) if records and f"IBUS{end}" not in records[-1].fields), None)
        if end is None:
            self._add("vscdc", [], {"NAME": ""} | dict(zip(("NAME", "MDC"), values, strict=False)))
        else:
            names = [f"{name}{end}" for name in ("IBUS", "TYPE", "-", "DCSET", "-", "-", "-", "-", "SMAX")]
            fields = {**records[-1].fields, **dict(zip(names, values, strict=False))}
            records[-1] = dataclasses.replace(records[-1], fields=fields)

    def _add_correction(self, values: list[str]) -> None:
        """A record for each point. From version 34 the factors are complex, and a table may take several lines."""
        earlier = self._sections["impcor"]
        names = ["TAP", "REFACT", "IMFACT"] if self._is_complex(values) else ["TAP", "REFACT"]
        if len(names) == 3 and len(values) % 3 == 0 and earlier:
            values = [earlier[-1].fields["ITABLE"], *values]
        for start in range(1, len(values), len(names)):
            self._add("impcor", [], {"ITABLE": values[0], **dict(zip(names, values[start:], strict=False))})

    def _is_complex(self, values: list[str]) -> bool:
        if self._version != 34:
            return self._version > 34
        if earlier := self._sections["impcor"]:
            return "IMFACT" in earlier[0].fields
        # Programs differ. Third in a table is either the small imaginary part, or else a setting before its factor.
        first, second, third, fourth = (figure(value) or 0 for value in [*values[1:], "", "", "", ""][:4])
        return abs(third) < second / 2 and fourth > first and (len(values) % 3 == 1 or len(values) % 2 == 0)
