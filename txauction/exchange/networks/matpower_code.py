"""Which statements of a MATPOWER case can be passed over. Any other code might change the network, and is refused."""

import re
from dataclasses import dataclass, field

from txauction.exchange.networks.matlab import Statement, statements
from txauction.model.problems import BadInput, quoted

NETWORK = ("bus", "branch", "ne_branch", "switch", "if.map", "if.lims")
_VERSION_1 = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_HEADER = re.compile(r"function\b\s*(.*)")
_HARMLESS = re.compile(r"(?:define_constants|clc|format|warning|disp|fprintf|end(?:function)?)\b.*", re.DOTALL)
_OPENS = re.compile(r"(?:if|for|while|switch|try)\b")
_ASSIGNS = re.compile(r"(?<![=<>~!])=(?!=)")
_CLOSES = re.compile(r"end(?:if|for|while|switch|_try_catch)?")
_WITHIN = re.compile(r"else|catch\b.*|otherwise|break|continue|(?:elseif|case)\b.*")
_REACHES_OUT = re.compile(r"\b(?:eval|evalc|evalin|assignin|feval|run)\b")
_SWITCH_ON = re.compile(r"toggle_(?:iflims|dcline|reserves)\s*\(\s*\w+\s*,\s*'on'\s*\)")
_FIELD = re.compile(r"((?:\.\w+)+)(.*)")
_LOAD_COLUMNS = re.compile(r"\([^,]*,[\s,\[\]]*+(?:(?:PD|QD|GS|BS|VM|VA|VMAX|VMIN|[345689]|1[23])\b[\s,\[\]]*+)+\)")


@dataclass(slots=True)
class Assignments:
    """The case's fields, each with the statement that sets it."""

    fields: dict[str, Statement] = field(default_factory=dict)
    not_run: list[str] = field(default_factory=list)  # changes to what has no part in the network
    version: int = 2


def code_refusal(statement: Statement) -> BadInput:
    cause = f"{quoted(str(statement))} is MATLAB code that could change the network, and code is not run"
    return statement.fault(f"{cause}; load the case in MATPOWER and savecase it")


def assignments(text: str, file: str) -> Assignments:
    found, case, depth = Assignments(), "mpc", 0
    for index, statement in enumerate(statements(text, file)):
        target, value = statement.target, statement.value
        if header := _HEADER.match(target or value):
            if index:  # a function of its own, which acts only if the case calls it
                break
            outputs = re.findall(r"\w+", header[1]) if target else []
            found.version, case = (1, "") if "bus" in outputs else (2, outputs[0] if outputs else case)
        elif not statement.is_matrix and _REACHES_OUT.search(re.sub("'[^']*'", "", value)):
            raise code_refusal(statement)
        elif opens := _OPENS.match(target or value):
            if _ASSIGNS.search(value) or (target and opens[0] != "for"):  # a statement follows with no comma
                raise code_refusal(statement)
            depth += 1
        elif target:
            _assign(found, statement, case, conditional=depth > 0)
        elif depth and _CLOSES.fullmatch(value):
            depth -= 1
        elif value == "return" and not depth:
            break
        elif not (_HARMLESS.fullmatch(value) or _WITHIN.fullmatch(value) or (index < 3 and value.startswith("clear"))):
            raise code_refusal(statement)
    return found


def _assign(found: Assignments, statement: Statement, case: str, *, conditional: bool) -> None:
    target = statement.target.replace(" .", ".").replace(". ", ".")
    variable = re.split(r"\W", target, maxsplit=1)[0]
    if _WITHIN.fullmatch(variable):
        raise code_refusal(statement)
    if not variable:  # several outputs at once
        if {case, *(() if case else _VERSION_1)} & set(re.findall(r"\w+", target)):
            raise code_refusal(statement)
        return
    if variable != case and (case or variable not in _VERSION_1):
        return
    if not (part := _FIELD.fullmatch(target.removeprefix(case) if case else f".{target}")):
        is_start = not found.fields and re.fullmatch(r"struct(?:\(\s*\))?|\[\s*\]", statement.value)
        if target == case and (is_start or _SWITCH_ON.fullmatch(statement.value)):
            return
        raise code_refusal(statement)
    name, index = part[1][1:], part[2].strip()
    in_network = name in NETWORK or name == "if" or name.split(".")[0] in NETWORK
    if index or conditional or (in_network and name not in NETWORK):
        is_load = name == "bus" and _LOAD_COLUMNS.fullmatch(index) and statement.value.replace(" ", "") != "[]"
        if in_network and not is_load:
            raise code_refusal(statement)
        found.not_run.append(f"{statement.target[:60]} (line {statement.line})")
    elif in_network and name in found.fields:
        first = found.fields[name].line
        if not statement.is_matrix:
            raise code_refusal(statement)
        raise statement.fault(f"sets {target} a second time, after line {first}; keep one of the two")
    else:
        found.fields[name] = statement
