"""What a variable is made from."""

from collections.abc import Iterable

from thermorig.daq.bench.model import Bench


def behind(bench: Bench, names: Iterable[str]) -> set[str]:
    """These, and everything that they use, now or through `previous`."""
    codes = {statement.name: statement.code for statement in bench.statements}
    found = set(names)
    waiting = list(found)
    while waiting:
        if code := codes.get(waiting.pop()):
            waiting += (fresh := {*code.names, *code.recalled.values()} - found)
            found |= fresh
    return found
