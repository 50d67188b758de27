"""Checks a parse tree as a strict compiler would, and runs it. REAL has 32 bits.

Nothing converts implicitly. A division by zero, a function outside its domain, an integer overflow
and an index out of bounds all raise, as they would stop some PLCs.
"""

import re
from dataclasses import dataclass, field

from . import standard
from .standard import INTEGERS, RANGES, ZEROS

WHOLE = "a whole number"  # a literal, which takes the integer type of its surroundings
_MILLISECONDS = {"days": 86_400_000, "hours": 3_600_000, "minutes": 60_000, "seconds": 1000}
_ROLES = {
    "input_declarations": "input",
    "output_declarations": "output",
    "input_output_declarations": "in_out",
    "external_var_declarations": "external",
    "var_declarations": "local",
    "function_var_declarations": "local",
}
_STANDARD_NAMES = {*standard.MATHS, *standard.BLOCKS, *ZEROS, "ABS", "MIN", "MAX", "LIMIT", "SEL"}


class CompileError(Exception):
    pass


@dataclass
class Variable:
    type: object
    """A name, or ("ARRAY", low, high, name)."""
    role: str
    initial: object = None
    attributes: tuple = ()


@dataclass
class Unit:
    kind: str
    variables: dict = field(default_factory=dict)


def require(holds, message):
    if not holds:
        raise CompileError(message)


def find(node, *rules):
    """The outermost nodes of these rules."""
    for child in node[1:]:
        if isinstance(child, list):
            yield from [child] if child[0] in rules else find(child, *rules)


def tokens(node):
    return [node] if isinstance(node, str) else [t for child in node[1:] for t in tokens(child)]


class Plc:
    def __init__(self, units):
        self._globals, self._units = {}, {}
        self._names = {"real": standard.real, "fitted": standard.fitted, **standard.MATHS}
        for name, (run, inputs, outputs) in standard.BLOCKS.items():
            pins = {pin: Variable(type_, "input") for pin, type_ in inputs.items()}
            pins |= {pin: Variable(type_, "output") for pin, type_ in outputs.items()}
            self._units[name], self._names[f"run_{name}"] = Unit("function_block_type", pins), run
        self.globals = self._names["g"] = {}
        for node in units:
            if node[0] == "global_var_declarations":
                self._declare(node, "global", self._globals)
            else:
                self._compile(node)
        (self._program,) = (name for name, unit in self._units.items() if unit.kind == "program")
        self.variables = {}
        self.power_up()

    def power_up(self):
        """Only what is RETAIN keeps its value."""
        declared = self._units[self._program].variables
        kept = {n: v for n, v in self.variables.items() if "RETAIN" in declared[n].attributes}
        self.globals.update(self._fresh(self._globals))
        self.variables, self.now_ms = self._fresh(declared) | kept, 0

    def cycle(self, period_ms=1000):
        self._names[f"run_{self._program}"](self.variables, self.now_ms)
        self.now_ms += period_ms

    def _fresh(self, variables):
        return {n: self._value(v) for n, v in variables.items() if v.role != "external"}

    def _value(self, variable):
        if isinstance(variable.type, tuple):
            return [ZEROS[variable.type[3]]] * (variable.type[2] - variable.type[1] + 1)
        if variable.type in self._units:
            return self._fresh(self._units[variable.type].variables)
        return ZEROS[variable.type] if variable.initial is None else variable.initial

    def _check_name(self, name, taken):
        require(re.fullmatch(r"[A-Z](_?[A-Z0-9])*", name), f"{name} is no identifier")
        require(name not in taken, f"{name} is declared twice")
        require(name not in self._units and name not in _STANDARD_NAMES, f"{name} names a POU")

    def _declare(self, block, role, variables):
        marks = find(block, "variable_attributes", "global_variable_attributes")
        attributes = tuple(token.upper() for mark in marks for token in tokens(mark))
        rules = ("var1_init_decl", "array_var_init_decl", "external_declaration", "global_var_decl")
        for _, names, specification in find(block, *rules, "fb_name_decl"):
            words, initial = [token.upper() for token in tokens(specification)], None
            type_ = words[0]
            if specification[0] in ("array_spec_init", "array_specification"):
                type_ = ("ARRAY", int(words[0]), int(words[1]), words[2])
            else:
                is_block = type_ in self._units and self._units[type_].kind == "function_block_type"
                require(type_ in ZEROS or is_block, f"the type {type_} is not declared")
                if len(words) > 1:
                    initial = eval(self._as(specification[2], type_), self._names)
            for name in map(str.upper, tokens(names)):
                self._check_name(name, variables)
                if role == "external":
                    require(name in self._globals, f"no global {name} is declared")
                    require(self._globals[name].type == type_, f"{name} has another type globally")
                variables[name] = Variable(type_, role, initial, attributes)

    def _compile(self, node):
        kind = node[0].removesuffix("_declaration")
        require(kind in ("function", "function_block_type", "program"), f"{kind} is not supported")
        name = next(t.upper() for t in node[1:] if isinstance(t, str) and t != "FUNCTION_BLOCK")
        self._check_name(name, self._globals)
        self._scope = variables = {}
        for block in find(node, *_ROLES):
            self._declare(block, _ROLES[block[0]], variables)
        if kind == "function":
            variables[name] = Variable(tokens(node[2])[0].upper(), "local")
        lines = self._block(next(find(node, "statement_list")))
        if kind == "function":
            inputs = [n for n, variable in variables.items() if variable.role == "input"]
            fields = {n: repr(value) for n, value in self._fresh(variables).items()}
            fields = ", ".join(f"{n!r}: {f'_{n}' if n in inputs else v}" for n, v in fields.items())
            head = [f"def run_{name}({', '.join(f'_{n}' for n in inputs)}):", f" v = {{{fields}}}"]
            lines = [*head, *lines, f" return v[{name!r}]"]
        else:
            lines = [f"def run_{name}(v, now):", *lines]
        exec("\n".join(lines), self._names)
        self._units[name] = Unit(kind, variables)  # only now, so that nothing can recurse

    def _block(self, node):
        return [f" {line}" for each in node[1:] for line in self._statement(each)] or [" pass"]

    def _statement(self, node):
        match node:
            case ["assignment_statement", target, ":=", value]:
                place, type_ = self._target(target)
                return [f"{place} = {self._as(value, type_)}"]
            case ["function_call_statement", ["function_call", instance, *arguments]]:
                return self._invoke(instance, arguments)
            case ["if_statement", test, body, *clauses]:
                lines = [f"if {self._as(test, 'BOOL')}:", *self._block(body)]
                for clause in clauses:
                    is_last = clause[0] == "else_clause"
                    lines.append("else:" if is_last else f"elif {self._as(clause[1], 'BOOL')}:")
                    lines += self._block(clause[-1])
                return lines
            case ["case_statement", selector, ["case_elements", *elements]]:
                code, type_ = self._expression(selector)
                require(type_ in INTEGERS, f"CASE on a {type_}")
                lines, seen = [f"match {code}:"], []
                for _, labels, body in elements:
                    seen += (own := [self._as(label, type_) for label in labels[1:]])
                    lines += [f" case {' | '.join(own)}:", *(f" {x}" for x in self._block(body))]
                require(len(seen) == len(set(seen)), "a CASE label is repeated")
                return lines
            case ["for_statement", counter, first, last, body]:
                place, type_ = self._target(counter)
                require(type_ in INTEGERS, f"FOR over a {type_}")
                ends = f"{self._as(first, type_)}, {self._as(last, type_)} + 1"
                return [f"for {place} in range({ends}):", *self._block(body)]
            case ["while_statement", test, body]:
                return [f"while {self._as(test, 'BOOL')}:", *self._block(body)]
        raise CompileError(f"{node[0]} is not supported")

    def _invoke(self, instance, arguments):
        place, type_ = self._expression(instance)
        require(type_ in self._units, f"{tokens(instance)[0]} is no function block")
        pins, before, after = self._units[type_].variables, [], {}
        for _, pin, value in arguments:
            name = pin[1].upper()
            role = pins[name].role if name in pins else None
            require(role in ("input", "in_out"), f"{type_} has no input {name}")
            before.append(f"{place}[{name!r}] = {self._as(value, pins[name].type)}")
            if role == "in_out":
                after[name] = f"{self._target(value)[0]} = {place}[{name!r}]"
        require(all(n in after for n, p in pins.items() if p.role == "in_out"), "an IN_OUT is open")
        return [*before, f"run_{type_}({place}, now)", *after.values()]

    def _target(self, node):
        require(node[0] in ("variable_name", "multi_element_variable"), "not a variable")
        code, type_ = self._expression(node)
        variable = self._scope[name := tokens(node)[0].upper()]
        is_fixed = variable.role == "input" or "CONSTANT" in variable.attributes
        require(not is_fixed and variable.type not in self._units, f"{name} can't be written")
        return code, type_

    def _as(self, node, wanted):
        return self._typed([self._expression(node)], wanted)[0][0]

    def _typed(self, operands, wanted=None):
        """Their codes, and the one type that they all have."""
        wanted = wanted or next((type_ for _, type_ in operands if type_ != WHOLE), WHOLE)
        for code, type_ in operands:
            if type_ == WHOLE and wanted in INTEGERS:
                low, high = INTEGERS[wanted]
                is_literal = re.fullmatch(r"-?\d+", code)
                require(not is_literal or low <= int(code) <= high, f"{code} is no {wanted}")
            else:
                require(type_ == wanted, f"type mismatch: {type_} where {wanted} is needed")
        return [code for code, _ in operands], wanted

    def _expression(self, node):
        match node:
            case ["true" | "false", word] | ["variable_name", word] if word.upper() in (
                "TRUE",
                "FALSE",
            ):
                return str(word.upper() == "TRUE"), "BOOL"
            case ["integer_literal", ["hex_integer", digits]]:
                return str(int(digits, 16)), WHOLE
            case ["integer_literal" | "bit_string_literal" | "true" | "false", _]:
                return str(int(tokens(node)[0])), WHOLE
            case ["real_literal", digits]:
                require(abs(value := standard.real(float(digits))) < 1e39, f"{digits} is no REAL")
                return repr(value), "REAL"
            case ["duration", interval]:
                return str(standard.fitted(_milliseconds(interval), *RANGES["TIME"])), "TIME"
            case ["variable_name", name]:
                require(name.upper() in self._scope, f"{name} is not declared")
                variable = self._scope[name.upper()]
                store = "g" if variable.role == "external" else "v"
                return f"{store}[{name.upper()!r}]", variable.type
            case ["multi_element_variable", owner, ["field_selector", ["variable_name", name]]]:
                code, type_ = self._expression(owner)
                pin = (
                    self._units[type_].variables.get(name.upper()) if type_ in self._units else None
                )
                require(pin and pin.role == "output", f"{type_} has no output {name}")
                return f"{code}[{name.upper()!r}]", pin.type
            case ["multi_element_variable", owner, ["subscript_list", index]]:
                (code, type_), (at, kind) = self._expression(owner), self._expression(index)
                require(isinstance(type_, tuple) and kind in (*INTEGERS, WHOLE), "bad subscript")
                return f"{code}[fitted({at}, {type_[1]}, {type_[2]}) - {type_[1]}]", type_[3]
            case ["unary_expression", "NOT", operand]:
                return f"(not {self._as(operand, 'BOOL')})", "BOOL"
            case ["unary_expression", "-", operand]:
                code, type_ = self._expression(operand)
                require(type_ in ("REAL", "INT", "DINT", WHOLE), f"a {type_} has no sign")
                return f"-{code}" if code.isdigit() else f"(-{code})", type_
            case ["function_call", ["variable_name", name], *arguments]:
                require(all(len(argument) == 2 for argument in arguments), "named argument")
                return self._function(name.upper(), [self._expression(a[1]) for a in arguments])
            case [rule, first, *rest] if "expression" in rule:
                result = self._expression(first)
                for sign, operand in zip(rest[::2], rest[1::2], strict=True):
                    result = self._operation(result, sign.upper(), self._expression(operand))
                return result
        raise CompileError(f"{node[0]} is not supported")

    def _operation(self, left, sign, right):
        if sign == "*" and left[1] == "TIME" and right[1] in INTEGERS:
            return _checked(f"{left[0]} * {right[0]}", "TIME")
        (a, b), type_ = self._typed([left, right])
        require(type_ in (*ZEROS, WHOLE), f"{sign} on a {type_}")
        if sign in ("AND", "OR"):  # both sides are always worked out
            require(type_ == "BOOL", f"{sign} on a {type_}")
            return f"({a} {'&' if sign == 'AND' else '|'} {b})", "BOOL"
        if sign in ("=", "<>", "<", "<=", ">", ">="):
            return f"({a} {({'=': '==', '<>': '!='}).get(sign, sign)} {b})", "BOOL"
        allowed = {"BOOL": "", "TIME": "+ -", "REAL": "+ - * /"}.get(type_, "+ - * / MOD")
        require(sign in allowed.split(), f"{sign} on a {type_}")
        if type_ != "REAL" and sign in ("/", "MOD"):
            quotient = f"int({a} / {b})"
            return _checked(quotient if sign == "/" else f"{a} - {b} * {quotient}", type_)
        return _checked(f"{a} {sign} {b}", type_)

    def _function(self, name, operands):
        if name in self._units and self._units[name].kind == "function":
            variables = self._units[name].variables
            types = [variable.type for variable in variables.values() if variable.role == "input"]
            require(len(types) == len(operands), f"{name} takes {len(types)} arguments")
            codes = [self._typed([o], t)[0][0] for o, t in zip(operands, types, strict=True)]
            return f"run_{name}({', '.join(codes)})", variables[name].type
        if name in standard.MATHS or name == "ABS":
            require(len(operands) == 1 + (name == "EXPT"), f"{name}: wrong count of arguments")
            codes = ", ".join(self._typed(operands, "REAL")[0])
            return f"real({name if name != 'ABS' else 'abs'}({codes}))", "REAL"
        if name == "SEL":
            (a, b), type_ = self._typed(operands[1:])
            return f"({a}, {b})[{self._typed(operands[:1], 'BOOL')[0][0]}]", type_
        if name == "LIMIT":
            (low, x, high), type_ = self._typed(operands)
            return f"min(max({x}, {low}), {high})", type_
        if name in ("MIN", "MAX"):
            codes, type_ = self._typed(operands)
            require(len(codes) > 1, f"{name} takes two arguments or more")
            return f"{name.lower()}({', '.join(codes)})", type_
        source, _, target = name.partition("_TO_")
        require(source in ZEROS and target in ZEROS and source != target, f"{name} is not declared")
        (code,), _ = self._typed(operands, source)
        if source in INTEGERS and target in INTEGERS:  # the low bits are kept
            low, high = INTEGERS[target]
            return f"(({code} - {low}) % {high - low + 1} + {low})", target
        require(target != "BOOL", f"{name} is not supported")
        return _checked(code if target == "REAL" else f"round({code})", target)


def _checked(code, type_):
    if type_ in RANGES:
        return f"fitted({code}, {RANGES[type_][0]}, {RANGES[type_][1]})", type_
    return f"real({code})" if type_ == "REAL" else f"({code})", type_


def _milliseconds(node):
    rest = _milliseconds(node[2]) if len(node) > 2 else 0
    return round(float(node[1]) * _MILLISECONDS.get(node[0], 1)) + rest
