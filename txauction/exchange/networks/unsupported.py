"""Network formats that are not read: how each is known, and how to convert it."""

import re
from pathlib import PurePath
from typing import NamedTuple

from txauction.model.problems import BadInput, Fault, Place, Problem, Remedy, problem_at

HEAD_BYTES = 8192
_BY_POWERIO = (
    "convert it with the Python package powerio, "
    "as in powerio.emit(powerio.parse('{}'), 'matpower', 'network.m'), and import that"
)


class Format(NamedTuple):
    name: str
    conversion: str
    suffixes: tuple[str, ...] = ()
    sign: bytes = b""  # a pattern for its first bytes, whatever its suffix

    def problem(self, file: object) -> Problem:
        cause = f"is {self.name}, a format that is not read"
        return problem_at(Place(str(file)), Fault(cause, (Remedy(self.conversion),)))


_FORMATS = (
    Format("a UCTE-DEF network", _BY_POWERIO.format("FILE.uct"), (".uct", ".ucte"), rb"\A\s*##[CN]\b.*^##[NZL]"),
    Format("a pandapower network", _BY_POWERIO.format("FILE.json"), sign=rb'\A\s*\{.*"pandapowerNet"'),
    Format(
        "a pickled pandapower network",
        "save it with pandapower's to_json, and " + _BY_POWERIO.format("FILE.json"),
        sign=rb"\A\x80[\x02-\x05].*pandapower",
    ),
    Format(
        "a PowerModels network",
        "write it as a MATPOWER case with PowerModels' export_matpower, and import that",
        sign=rb'\A\s*\{.*"(?:br_x|per_unit|source_type|bus_type)"\s*:',
    ),
    Format(
        "a PowSybl IIDM network", _BY_POWERIO.format("FILE.xiidm"), (".xiidm", ".iidm", ".jiidm"), rb"\A\s*<.*/iidm/"
    ),
    Format("a CIM (CGMES) network", _BY_POWERIO.format("FOLDER"), sign=rb"\A\s*<.*iec\.ch/TC57/"),
    Format(
        "an IEEE Common Data Format network",
        _BY_POWERIO.format("FILE.cdf"),
        (".cdf",),
        rb"\A[^\n]*\n\s*BUS DATA FOLLOWS",
    ),
    Format("a PowerWorld binary case", "open it in PowerWorld, and save it as .aux or as a PSS/E .raw file", (".pwb",)),
    Format("a PSS/E or PSLF saved case", "open it in that program, and save it as .raw or .epc", (".sav",)),
    Format(
        "a MATLAB binary file",
        "load it in MATPOWER, and savecase it as a .m file",
        (".mat",),
        rb"\AMATLAB \d\.\d MAT-file",
    ),
    Format(
        "a netCDF or HDF5 file",
        "if it is a PyPSA network, load it there, call export_to_csv_folder, and import that folder",
        (".nc", ".h5", ".hdf5"),
        rb"\A(?:\x89HDF|CDF[\x01\x02])",
    ),
    Format(
        "a PowerFactory project",
        "export it from PowerFactory as a PSS/E .raw file",
        (".pfd", ".dgs"),
        rb"^\$\$(?:General|ElmTerm);",
    ),
    Format(
        "a VeraGrid (GridCal) network", "export it from that program as a PSS/E .raw file", (".gridcal", ".veragrid")
    ),
    Format("an OpenDSS circuit", "give its buses and lines as tables", (".dss",)),
)
SUFFIXES = tuple(suffix for each in _FORMATS for suffix in each.suffixes)


def unsupported_format(name: str, data: bytes) -> Format | None:
    """By how the file begins, or else by its suffix."""
    head = data[:HEAD_BYTES].replace(b"\r", b"\n").removeprefix(b"\xef\xbb\xbf")
    if b"txauction-case" in head:
        return None
    by_sign = (each for each in _FORMATS if each.sign and re.search(each.sign, head, re.DOTALL | re.MULTILINE))
    by_suffix = (each for each in _FORMATS if PurePath(name).suffix.lower() in each.suffixes)
    return next(by_sign, None) or next(by_suffix, None)


def refuse_unsupported(file: object, data: bytes) -> None:
    if found := unsupported_format(str(file), data):
        raise BadInput([found.problem(file)])
