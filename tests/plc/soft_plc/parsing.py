"""blark's parse tree as nested lists: [rule, child, ...], with tokens as text."""

import gc
import hashlib
import json
import os
import re
from importlib.metadata import version

_CHAINS = re.compile(r"expression|\w+_expression|expression_term|constant")


def parse(text, cache=None):
    """The POUs and global blocks of a file. blark reads some 60 lines a second, hence `cache`."""
    key = hashlib.sha256(f"{version('blark')} {text}".encode()).hexdigest()
    if cache and (cache / key).is_file():
        return json.loads((cache / key).read_text(encoding="utf-8"))
    units = _parse(text, "iec_source")[1:]
    if cache:
        (scratch := cache / f"{key}.{os.getpid()}").write_text(json.dumps(units), encoding="utf-8")
        scratch.replace(cache / key)
    return units


def edited(units, old, new):
    """The tree of the text with one statement or expression replaced throughout."""

    def fragment(text):
        if text.rstrip().endswith(";"):
            return _parse(text, "statement_list")[1]
        return _parse(f"x := {text};", "statement_list")[1][-1]

    def swap(node):
        if node == before:
            return after
        return [swap(child) for child in node] if isinstance(node, list) else node

    before, after = fragment(old), fragment(new)
    result = swap(units)
    assert result != units, old
    return result


def _parse(text, start):
    import blark

    gc.disable()  # the collector would take half the time
    try:
        result = blark.parse_source_code(text, starting_rule=start)
    finally:
        gc.enable()
    if result.exception:
        raise SyntaxError(str(result.exception))
    return _plain(result.tree)


def _plain(node):
    if isinstance(node, str):
        return str(node)
    children = [_plain(child) for child in node.children if child is not None]
    if len(children) == 1 and _CHAINS.fullmatch(node.data):
        return children[0]
    return [str(node.data), *children]
