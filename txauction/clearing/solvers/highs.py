"""The C interface of the HiGHS library that OR-Tools ships.

OR-Tools' Python layers rebuild the model for every HiGHS solve and cannot interrupt one. The search here re-solves
thousands of nearly equal programs, each from the last basis, so it calls the same library directly.
"""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import ortools

from txauction.model.problems import CheckFailed

_TYPES = {"p": ctypes.c_void_p, "i": ctypes.c_int32, "d": ctypes.c_double, "s": ctypes.c_char_p, "-": None}
# The fourth argument begins with the flag that interrupts the solve.
CALLBACK = ctypes.CFUNCTYPE(
    None, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.POINTER(ctypes.c_int), ctypes.c_void_p
)
# The result's type, then the arguments'.
_SIGNATURES = {
    "addCols": "ipipppippp",
    "addRows": "ipippippp",
    "changeCoeff": "ipiid",
    "changeColsBoundsBySet": "ipippp",
    "changeColsCostBySet": "ipipp",
    "clearSolver": "ip",
    "create": "p",
    "deleteRowsBySet": "ipip",
    "destroy": "-p",
    "getBasis": "ippp",
    "getIntInfoValue": "ipsp",
    "getModelStatus": "ip",
    "getNumNz": "ip",
    "getObjectiveValue": "dp",
    "getPrimalRay": "ippp",
    "getSizeofHighsInt": "ip",
    "getSolution": "ippppp",
    "run": "ip",
    "setBasis": "ippp",
    "setBoolOptionValue": "ipsi",
    "setCallback": "ippp",
    "setDoubleOptionValue": "ipsd",
    "setIntOptionValue": "ipsi",
    "setStringOptionValue": "ipss",
    "startCallback": "ipi",
    "stopCallback": "ipi",
    "version": "s",
    "zeroAllClocks": "ip",
}


@cache
def library() -> Any:
    found = sorted((Path(ortools.__file__).parent / ".libs").glob("*highs*"))
    if not found:
        raise CheckFailed("this installation of OR-Tools has no HiGHS library; reinstall txauction")
    # Only a solve is long enough to be worth releasing the interpreter lock for.
    highs: Any = ctypes.PyDLL(str(found[0]))
    highs.Highs_run = ctypes.CDLL(str(found[0])).Highs_run
    for name, signature in _SIGNATURES.items():
        function = getattr(highs, f"Highs_{name}")
        function.restype = _TYPES[signature[0]]
        function.argtypes = [_TYPES[letter] for letter in signature[1:]]
    if highs.Highs_getSizeofHighsInt(None) != ctypes.sizeof(ctypes.c_int32):
        raise CheckFailed("this installation of OR-Tools has an unsupported build of HiGHS; reinstall txauction")
    return highs


def solver_version() -> str:
    return f"OR-Tools {ortools.__version__}, HiGHS {library().Highs_version().decode()}"
