"""The order in which named expressions can be evaluated."""

from collections.abc import Iterable, Mapping


def in_order(uses: Mapping[str, Iterable[str]]) -> tuple[list[str], list[list[str]]]:
    """Each name after those it uses, otherwise as written; and the cycles, first name last too."""
    done: dict[str, None] = {}
    cycles = []
    for root in uses:
        trail = {} if root in done else {root: iter(uses[root])}
        while trail:
            name = next(reversed(trail))
            used = next(trail[name], None)
            if used is None:
                done[name] = None
                del trail[name]
            elif used in trail:
                names = list(trail)
                cycles.append([*names[names.index(used) :], used])
            elif used in uses and used not in done:
                trail[used] = iter(uses[used])
    return list(done), cycles
