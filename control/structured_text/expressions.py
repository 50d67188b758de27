"""One statement's expression in Structured Text.

It starts from the compiler's own translation, where groups, states and durations are already
resolved, so the PLC can't read the bench file differently from the host.
"""

import ast
import math
from dataclasses import replace
from functools import reduce

from thermorig.control.register_map import widest_range
from thermorig.control.structured_text import spelling as st
from thermorig.control.structured_text.scope import Scope, type_of
from thermorig.control.structured_text.terms import Term, condition, needs_of, number
from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.functions import ON_VALUES

_LONGEST_REPEATED = 60
_LARGEST_READING = 1e9
"""Only to judge whether arithmetic on a reading needs a check for overflow."""
_COMPARISONS = {"Lt": "<", "LtE": "<=", "Gt": ">", "GtE": ">=", "Eq": "=", "NotEq": "<>"}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_OF_GROUP = {"min": "LOWEST", "max": "HIGHEST", "mean": "MEAN", "std": "DEVIATION"}
# Each with its argument held within its domain, the test of that domain, and its bound.
_MATHS = {
    "sqrt": ("SQRT(ABS({}))", "{} >= 0.0", 2e19),
    "exp": ("EXP(MIN({}, 88.7))", "{} <= 88.7", st.LARGEST_REAL),
    "log": ("LN(MAX({}, 1.2E-38))", "{} > 0.0", 89.0),
    "log10": ("LOG(MAX({}, 1.2E-38))", "{} > 0.0", 39.0),
    "asin": ("ASIN(LIMIT(-1.0, {}, 1.0))", "ABS({}) <= 1.0", 2.0),
    "acos": ("ACOS(LIMIT(-1.0, {}, 1.0))", "ABS({}) <= 1.0", 4.0),
    "sin": ("SIN({})", "", 1.0),
    "cos": ("COS({})", "", 1.0),
    "tan": ("TAN({})", "", 1e9),
    "atan": ("ATAN({})", "", 2.0),
}


class Expressions:
    """What must run before a term is used gathers in `lines`."""

    def __init__(self, bench: Bench, scope: Scope, owner: str, blocks: dict[str, Term]) -> None:
        self.lines: list[str] = []
        self._bench, self._scope, self._owner, self._blocks = bench, scope, owner, blocks
        self._names = list(bench.variables)

    def term(self, node: ast.expr, hint: st.Type = "REAL") -> Term:
        """`hint` is the type it will be given, which a choice between literals can't know."""
        match node:
            case ast.Constant(value=int(value) | float(value)):
                return number(float(value))
            case ast.Subscript(slice=ast.Constant(value=int(slot))):
                return self.variable(self._names[slot])
            case (
                ast.Attribute(value=ast.Name(id=handle))
                | ast.Call(func=ast.Attribute(value=ast.Name(id=handle)))
            ):
                return self._blocks[handle]
            case ast.UnaryOp():
                x = self.term(node.operand).to("REAL")
                constant = None if x.constant is None else -x.constant
                return Term(st.minus(x.text), "REAL", x.needs, x.bound, constant)
            case ast.BinOp():
                return self._arithmetic(node, hint)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, node.args, hint)
        raise ValueError("uses something that has no Structured Text.")

    def variable(self, name: str) -> Term:
        variable, scope = self._bench.variables[name], self._scope
        bound, constant = _LARGEST_READING, None
        if variable.kind == "constant":
            bound, constant = abs(variable.initial), variable.initial
        elif name in self._bench.parameters:
            bound = max(map(abs, widest_range(self._bench.parameters, name)))
        elif variable.kind == "logic" and not variable.is_condition:
            bound = st.LARGEST_REAL
        needs = (scope.validity[name],) if name in scope.validity else ()
        return Term(scope.name(name), type_of(variable), needs, bound, constant, name)

    def short(self, term: Term) -> Term:
        """For a term that is written more than once: a long one is worked out beforehand."""
        if len(term.text) > _LONGEST_REPEATED:
            term = replace(term, text=self._keep(term.text, term.type))
        if len(term.known) > _LONGEST_REPEATED:
            term = replace(term, needs=(self._keep(term.known, "BOOL"),))
        return term

    def spelt_for(self, name: str, term: Term) -> str:
        """As a value of that variable, by the name of its state if it is one."""
        variable = self._bench.variables[name]
        type_, place = type_of(variable), int(term.constant or 0)
        if (
            type_ == "UINT"
            and term.is_literal
            and term.fits(type_)
            and place < len(variable.choices)
        ):
            return self._scope.state(name, place)
        return term.to(type_).text

    def _keep(self, text: str, type_: st.Type) -> str:
        name = self._scope.declare("working", f"{self._owner}_part", type_)
        self.lines.append(f"{name} := {text};")
        return name

    def _arithmetic(self, node: ast.BinOp, hint: st.Type) -> Term:
        a, b, sign = self.term(node.left), self.term(node.right, hint), _SIGNS[type(node.op)]
        if sign == "-" and a.is_literal and a.constant == 1 and b.type == "BOOL":
            return condition(st.negation(b.text), *b.needs)
        a, b = a.to("REAL"), b.to("REAL")
        constant = None
        if a.constant is not None and b.constant is not None:
            x, y = a.constant, b.constant
            constant = {"+": x + y, "-": x - y, "*": x * y}[sign]
        bound = a.bound * b.bound if sign == "*" else a.bound + b.bound
        return Term(st.binary(a.text, sign, b.text), "REAL", needs_of(a, b), bound, constant)

    def _call(self, name: str, nodes: list[ast.expr], hint: st.Type) -> Term:
        if name in ("And", "Or"):
            return self._junction(name, *(self.term(n, "BOOL").to("BOOL") for n in nodes))
        if name == "If":
            test = self.term(nodes[0], "BOOL").to("BOOL")
            return self._choice(test, self.term(nodes[1], hint), self.term(nodes[2], hint), hint)
        terms = [
            self.term(node, hint if name in ("Finite", "Known", "State") else "REAL")
            for node in nodes
        ]
        x = terms[0]
        if name in _COMPARISONS:
            return self._comparison(_COMPARISONS[name], *terms)
        if name == "Bad":
            return condition(st.negation(x.known))
        if name == "Finite":
            if x.type != "REAL" or x.bound <= st.LARGEST_REAL:
                return x
            x = self.short(x)
            return replace(x, needs=(*x.needs, f"IN_RANGE({x.text})"))
        if name == "Known":
            if not x.needs:
                return x
            x, safe = x.to(hint), terms[1].to(hint)
            return Term(st.select(x.known, safe.text, x.text), hint)
        if name == "State":
            return self._state(x, terms[1])
        terms = [term.to("REAL") for term in terms]
        result = self._function(name, terms)
        if all(term.constant is not None for term in terms):
            value = ON_VALUES[name](*(term.constant or 0.0 for term in terms))
            if abs(value) <= st.LARGEST_REAL:
                return replace(result, needs=(), bound=abs(value), constant=value)
        return result

    def _junction(self, name: str, a: Term, b: Term) -> Term:
        join = st.all_of if name == "And" else st.any_of
        if a.needs == b.needs == ():
            return condition(join([a.text, b.text]))
        a, b = self.short(a), self.short(b)
        if a.needs and b.needs:
            known = f"{name.upper()}_OK({a.text}, {a.known}, {b.text}, {b.known})"
        else:
            sure, unsure = (b, a) if a.needs else (a, b)
            decides = st.negation(sure.text) if name == "And" else sure.text
            known = st.any_of([unsure.known, decides])
        return condition(join([a.text, b.text]), known)

    def _choice(self, test: Term, a: Term, b: Term, hint: st.Type) -> Term:
        fitting = (each for each in (hint, a.type, b.type) if a.fits(each) and b.fits(each))
        type_: st.Type = next(fitting, "REAL")
        a, b = a.to(type_), b.to(type_)
        if needs_of(test, a, b):
            test, a, b = self.short(test), self.short(a), self.short(b)
        known = st.select(test.text, b.known, a.known)
        if test.needs:
            differ = None not in (a.constant, b.constant) and a.constant != b.constant
            agree = "FALSE" if differ else st.binary(a.text, "=", b.text)
            known = st.any_of([st.all_of([test.known, known]), st.all_of([*needs_of(a, b), agree])])
        needs = () if known == "TRUE" else (known,)
        return Term(st.select(test.text, b.text, a.text), type_, needs, max(a.bound, b.bound))

    def _comparison(self, sign: str, a: Term, b: Term) -> Term:
        needs = needs_of(a, b)
        for x, other in ((a, b), (b, a)):
            if x.type == "BOOL" and other.fits("BOOL") and sign in ("=", "<>"):
                if not other.is_literal:
                    return condition(st.binary(x.text, sign, other.text), *needs)
                is_same = bool(other.constant) == (sign == "=")
                return condition(x.text if is_same else st.negation(x.text), *needs)
            if x.type == "UINT" and x.variable and other.fits("UINT"):
                left, right = (self.spelt_for(x.variable, side) for side in (a, b))
                return condition(st.binary(left, sign, right), *needs)
        return condition(st.binary(a.to("REAL").text, sign, b.to("REAL").text), *needs)

    def _state(self, x: Term, count: Term) -> Term:
        assert count.constant is not None
        if x.type == "UINT" and x.bound < count.constant:
            return x
        x = self.short(x.to("REAL"))
        state = f"REAL_TO_UINT(LIMIT(0.0, {x.text}, {st.literal(count.constant - 1)}))"
        return Term(state, "UINT", (*x.needs, st.binary(f"UINT_TO_REAL({state})", "=", x.text)))

    def _function(self, name: str, terms: list[Term]) -> Term:
        if name in ("Div", "Mod", "Pow") or (name in _MATHS and _MATHS[name][1]):
            terms = [self.short(term) for term in terms]
        x, y, needs = terms[0], terms[-1], needs_of(*terms)
        listed, bound = ", ".join(term.text for term in terms), max(t.bound for t in terms)
        if name in _MATHS:
            form, domain, bound = _MATHS[name]
            needs += (domain.format(x.text),) if domain else ()
            return Term(form.format(x.text), "REAL", needs, bound)
        match name:
            case "Div" if y.constant:
                return Term(st.binary(x.text, "/", y.text), "REAL", needs, x.bound / y.bound)
            case "Div" | "Mod":
                needs += () if y.constant else (st.binary(y.text, "<>", "0.0"),)
                if name == "Mod":
                    return Term(f"REMAINDER({listed})", "REAL", needs, y.bound)
                return Term(f"QUOTIENT({listed})", "REAL", needs, math.inf)
            case "Pow":
                needs += (f"POWER_OK({listed})",)
                return Term(f"POWER({listed})", "REAL", needs, st.LARGEST_REAL)
            case "clip":
                text = f"LIMIT({terms[1].text}, {x.text}, {y.text})"
                return Term(text, "REAL", needs, max(terms[1].bound, y.bound))
            case "min" | "max" if len(terms) == 1:
                return x
            case "abs" | "min" | "max":
                return Term(f"{name.upper()}({listed})", "REAL", needs, bound)
            case "sum" | "group_sum" | "mean":
                total = reduce(lambda a, b: st.binary(a, "+", b), (term.text for term in terms))
                total = st.binary(total, "/", st.literal(len(terms))) if name == "mean" else total
                return Term(total, "REAL", needs, bound * len(terms))
        if (output := _OF_GROUP.get(name.removeprefix("group_"))) is None:
            raise ValueError(f"a PLC has no {name}(). Use it in [derived].")
        group = self._scope.declare("blocks", f"{self._owner}_group", "GROUP_OF")
        for place, term in enumerate(terms):
            first = st.literal(place == 0, "BOOL")
            self.lines += st.call(group, {"FIRST": first, "IN": term.text, "IN_OK": term.known})
        if name != "std":
            needs = (f"{group}.Q_OK",) if all(term.needs for term in terms) else ()
        return Term(f"{group}.{output}", "REAL", needs, bound * len(terms))
