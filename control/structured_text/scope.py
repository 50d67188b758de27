"""The program's names and declarations. IEC 61131-3 ignores case, and reserves many words."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

from thermorig.control.structured_text import library
from thermorig.control.structured_text.spelling import INDENT, Type, comment, literal
from thermorig.daq.bench.model import Bench, Variable

_TYPES = """BOOL BYTE WORD DWORD LWORD SINT INT DINT LINT USINT UINT UDINT ULINT REAL LREAL TIME
LTIME DATE LDATE TOD LTOD DT LDT TIME_OF_DAY LTIME_OF_DAY DATE_AND_TIME LDATE_AND_TIME STRING
WSTRING CHAR WCHAR BIT BCD"""
# The standard's keywords, functions and blocks, and what common vendors add.
_RESERVED = f"""{_TYPES} ABSTRACT ACTION AND AND_THEN ANY ARRAY AT BY CASE CLASS CONFIGURATION
CONSTANT CONTINUE DO ELSE ELSIF EN ENO EXIT EXTENDS FALSE FINAL FOR FROM FUNCTION FUNCTIONBLOCK
FUNCTION_BLOCK F_EDGE IF IMPLEMENTS INITIAL_STEP INTERFACE INTERNAL INTERVAL METHOD MOD NAMESPACE
NON_RETAIN NOT NULL OF ON OR OR_ELSE OVERLAP OVERRIDE PARAMS PERSISTENT POINTER PRIORITY PRIVATE
PROGRAM PROPERTY PROTECTED PUBLIC READ_ONLY READ_WRITE REF REF_TO REFERENCE REPEAT RESOURCE RETAIN
RETURN R_EDGE SINGLE STEP STRUCT SUPER TASK THEN THIS TO TRANSITION TRUE TYPE UNION UNTIL USING VAR
WHILE WITH XOR ABS ACOS ADD ADR ASIN ATAN ATAN2 CONCAT COS DELETE DIV EQ EXP EXPT FIND GE GT
INDEXOF INI INSERT LE LEFT LEN LIMIT LN LOG LOWER_BOUND LT MAX MID MIN MOVE MUL MUX NE REPLACE RIGHT
ROL ROR SEL SHL SHR SIN SIZEOF SQRT SUB TAN TRUNC TRUNC_INT UPPER_BOUND CTD CTU CTUD F_TRIG RS RTC
R_TRIG SEMA SR TOF TON TP ANDN CAL CALC CALCN JMP JMPC JMPCN LD LDN ORN R RET RETC RETCN S ST STN
XORN VAR_ACCESS VAR_CONFIG VAR_EXTERNAL VAR_GLOBAL VAR_INPUT VAR_INST VAR_IN_OUT VAR_OUTPUT VAR_STAT
VAR_TEMP ANY_BIT ANY_DATE ANY_DERIVED ANY_ELEMENTARY ANY_INT ANY_MAGNITUDE ANY_NUM ANY_REAL
ANY_STRING END_FUNCTIONBLOCK""".split()
_A_TYPE = f"(?:{'|'.join(_TYPES.split())})"
_CONVERSION = re.compile(f"(?:{_A_TYPE}_)?TO_{_A_TYPE}")

TABLES = {
    "coil": "mb_coils",
    "discrete_input": "mb_discrete_inputs",
    "input_register": "mb_input_registers",
    "holding_register": "mb_holding_registers",
}
STARTED = "map_started"


@dataclass(frozen=True)
class Declaration:
    name: str
    type: str
    initial: str = ""
    remark: str = ""

    def __str__(self) -> str:
        initial = f" := {self.initial}" if self.initial else ""
        remark = f" {comment(self.remark)}" if self.remark else ""
        return f"{INDENT}{self.name} : {self.type}{initial};{remark}"


def type_of(variable: Variable) -> Type:
    if variable.is_condition:
        return "BOOL"
    if variable.choices or variable.kind == "reason":
        return "UINT"
    return "UDINT" if variable.kind == "counter" else "REAL"


def described(variable: Variable) -> str:
    states = ", ".join(f"{place} = {word}" for place, word in enumerate(variable.choices))
    unit = f"[{variable.unit}]" if variable.unit else ""
    return " ".join(filter(None, [variable.description, unit, states and f"({states})"]))


class Scope:
    def __init__(self, bench: Bench) -> None:
        self.sections: defaultdict[str, list[Declaration]] = defaultdict(list)
        self.validity: dict[str, str] = {}
        """By variable, for those that can be unknown: the BOOL that says it is known."""
        self._variables = bench.variables
        self._taken = {word.upper() for word in (*_RESERVED, *library.units(), *TABLES.values())}
        self._taken |= {STARTED.upper(), *(f"END_{word}" for word in _RESERVED)}
        self._declared: set[str] = set()
        self._states: dict[tuple[str, int], str] = {}
        # Whatever can keep its name does, before any name is made up.
        self._names = {n: self.fresh(n) for n in bench.variables if n == self._first_free(n)}

    def fresh(self, wanted: str) -> str:
        name = self._first_free(wanted)
        self._taken.add(name.upper())
        return name

    def _first_free(self, wanted: str) -> str:
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", wanted))
        for number in count():
            name = f"{stem}_{number}" if number else stem
            if name.upper() not in self._taken and not _CONVERSION.fullmatch(name.upper()):
                break
        return name

    def declare(
        self, section: str, wanted: str, type_: str, initial: str = "", remark: str = ""
    ) -> str:
        name = self.fresh(wanted)
        self.sections[section].append(Declaration(name, type_, initial, remark))
        return name

    def name(self, name: str) -> str:
        """That of one of the bench's variables, which is declared at its first use."""
        if name not in self._names:
            self._names[name] = self.fresh(name)
        if name not in self._declared:
            self._declared.add(name)
            variable, ours = self._variables[name], self._names[name]
            type_, remark = type_of(variable), described(variable)
            if ours != name.replace(".", "_"):
                remark += f" Named {name} in the bench file."
            is_given = variable.kind in ("parameter", "mode", "constant")
            initial = literal(variable.initial, type_) if is_given else ""
            self.sections[variable.kind].append(Declaration(ours, type_, initial, remark))
        return self._names[name]

    def name_if_declared(self, name: str) -> str:
        return self._names[name] if name in self._declared else ""

    def declare_validity(self, name: str) -> str:
        kind = self._variables[name].kind
        self.validity[name] = self.declare(kind, f"{self.name(name)}_ok", "BOOL")
        return self.validity[name]

    def known(self, name: str) -> str:
        return self.validity.get(name, "TRUE")

    def state(self, name: str, place: int) -> str:
        """A named constant for one of a variable's states."""
        owner = name.partition(".")[0]
        if (owner, place) not in self._states:
            wanted = f"{owner}_{self._variables[name].choices[place]}"
            self._states[owner, place] = self.declare("constant", wanted, "UINT", str(place))
        return self._states[owner, place]
