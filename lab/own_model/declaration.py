"""Reads the network that a bench file declares. Quick: the physics is not loaded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import create_model

from thermorig.daq.bench.model import Bench, Output, Parameter
from thermorig.daq.bench.names import check_name
from thermorig.daq.errors import likely_fix
from thermorig.daq.expressions.compiler import Code, Symbol, compile_expression
from thermorig.daq.files.document import Document
from thermorig.lab.own_model.schema import UNITS, LinkTable, NetworkTable, NodeTable
from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import ModelSettings, setting

DECLARED = "declared"
"""The model of a bench that names none."""
AMBIENT = "ambient"
TOTALS = ("true_e_in", "true_enthalpy")
_LEEWAY = 1000
"""How far a setting may be from the file's value, either way."""


@dataclass(frozen=True)
class Declaration:
    info: ModelInfo
    nodes: Mapping[str, NodeTable]
    links: Mapping[str, LinkTable]
    symbols: Mapping[str, Symbol]
    codes: Mapping[tuple[str, str], Code]
    """By key (heater, temperature, share or signal) and name."""


def read_declaration(bench: Bench) -> Declaration:
    document = Document(bench.path)
    written = {key: bench.sim[key] for key in NetworkTable.model_fields if key in bench.sim}
    top = document.table(NetworkTable, written, "sim") or NetworkTable.model_validate({})
    nodes = document.tables(NodeTable, top.nodes, "sim", "nodes")
    links = document.tables(LinkTable, top.links, "sim", "links")
    driven: list[Output | Parameter] = [*bench.outputs.values(), *bench.parameters.values()]
    commands = tuple(dict.fromkeys(each.sim_command for each in driven if each.sim_command))
    names = [AMBIENT, "elapsed", "hour", *commands]
    for kind, entries in (("nodes", top.nodes), ("links", top.links)):
        for name in entries:
            with document.at("sim", kind, name):
                check_name(name)
                if name in names:
                    raise ValueError(f"'{name}' is the name of something else. Choose another.")
            names.append(name)
    symbols = {
        name: Symbol(slot, None if name in commands else False)
        for slot, name in enumerate(dict.fromkeys(names))
    }
    document.raise_problems()

    signals = tuple(dict.fromkeys(channel.sim_signal for channel in bench.channels.values()))
    texts: list[tuple[str, str, object, tuple[str, ...]]] = []
    for name, node in nodes.items():
        with document.at("sim", "nodes", name):
            _check_node(node)
        texts += [
            (k, name, getattr(node, k), ("nodes", name, k)) for k in ("heater", "temperature")
        ]
    for name, link in links.items():
        with document.at("sim", "links", name, "between"):
            _check_ends(link, [*nodes, AMBIENT])
        texts.append(("share", name, link.share, ("links", name, "share")))
    for name, text in top.signals.items():
        if name not in signals:
            fix = likely_fix(name, signals)
            document.problem(("sim", "signals", name), f"no sensor reads this signal.{fix}")
        texts.append(("signal", name, text, ("signals", name)))
    texts += [("signal", n, n, ()) for n in signals if n in symbols and n not in top.signals]
    codes = {}
    for key, name, source, place in texts:
        if source is not None:
            with document.at("sim", *place):
                codes[key, name] = compile_expression(source, symbols)
    document.raise_problems()

    def reading(*sources: str) -> tuple[str, ...]:
        return tuple(n for n in signals if top.signals.get(n, n) in sources)

    holding = [name for name, node in nodes.items() if node.temperature is None]
    info = ModelInfo(
        DECLARED,
        (*signals, *TOTALS),
        commands,
        commands,
        _settings(bench, {**nodes, **links}),
        boundary={"ambient_temperature": reading(AMBIENT)},
        initial={"initial_temperature": reading(*holding)},
    )
    return Declaration(info, nodes, links, symbols, codes)


def _check_node(node: NodeTable) -> None:
    if sum((node.temperature is not None, bool(node.capacity), bool(node.mass))) != 1:
        raise ValueError("needs one of `capacity`, `mass` and `temperature`.")
    if bool(node.mass) != bool(node.specific_heat):
        raise ValueError("needs `mass` and `specific_heat` together.")
    if bool(node.latent_heat) != bool(node.melting) or (node.melting and not node.mass):
        raise ValueError("to melt, it needs `mass`, `latent_heat` and `melting = [from, to]`.")
    if node.temperature is not None and node.heater is not None:
        raise ValueError("is held at a `temperature`, so a `heater` would do nothing.")


def _check_ends(link: LinkTable, known: list[str]) -> None:
    for end in link.between:
        if end not in known:
            raise ValueError(f"no node '{end}'.{likely_fix(end, known)}")
    if link.between[0] == link.between[1]:
        raise ValueError("should name two different nodes.")


def _settings(bench: Bench, parts: Mapping[str, NodeTable | LinkTable]) -> type[ModelSettings]:
    step_s = min(max(math.floor(bench.logic_cycle_s or bench.scan_period_s), 1), 10)
    fields: dict[str, Any] = {
        "ambient_temperature": (float, setting(20, -60, 200, "°C", "Of the surroundings")),
        "step": (int, setting(step_s, 1, 300, "s", "Physics step, in whole seconds")),
    }
    for name, part in parts.items():
        for key, unit in UNITS.items():
            if value := getattr(part, key, 0.0):
                limits = (value / _LEEWAY, value * _LEEWAY)
                fields[f"{name}_{key}"] = (float, setting(value, *limits, unit, f"Of {name}"))
    return create_model("DeclaredSettings", __base__=ModelSettings, **fields)
