"""A value in Structured Text, with the conditions under which it is known.

The value of an unknown term means nothing, but working it out must never fault the PLC.
"""

from dataclasses import dataclass, replace
from math import inf

from thermorig.control.structured_text.spelling import Type, all_of, binary, literal


@dataclass(frozen=True)
class Term:
    text: str
    type: Type = "REAL"
    needs: tuple[str, ...] = ()
    """It is known when all these hold."""
    bound: float = inf
    """No greater in size than this."""
    constant: float | None = None
    variable: str = ""
    """The bench's name for it, if it is no more than that."""

    @property
    def known(self) -> str:
        return all_of(self.needs)

    @property
    def is_literal(self) -> bool:
        return (
            self.constant is not None
            and self.text.lstrip("-")[0].isdigit()
            and (" " not in self.text)
        )

    def fits(self, type_: Type) -> bool:
        """Whether it can take that type with no loss and no conversion at run time."""
        if self.type == type_ or not self.is_literal:
            return self.type == type_
        assert self.constant is not None
        return self.constant % 1 == 0 and 0 <= self.constant <= (1 if type_ == "BOOL" else 0xFFFF)

    def to(self, type_: Type) -> "Term":
        if self.type == type_:
            return self
        if self.constant is not None and (self.fits(type_) or self.text in ("TRUE", "FALSE")):
            text = literal(self.constant, type_)
        elif type_ == "BOOL":
            text = binary(self.text, "<>", literal(0, self.type))
        else:
            text = f"{self.type}_TO_{type_}({self.text})"
        return replace(self, text=text, type=type_, variable="")


def number(value: float) -> Term:
    return Term(literal(value), bound=abs(value), constant=value)


def condition(text: str, *needs: str) -> Term:
    return Term(text, "BOOL", tuple(need for need in needs if need != "TRUE"), 1.0)


def needs_of(*terms: Term) -> tuple[str, ...]:
    return tuple(dict.fromkeys(need for term in terms for need in term.needs))
