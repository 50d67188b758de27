"""Puts the program together, and writes its files."""

from contextlib import ExitStack
from pathlib import Path

from thermorig.control.register_map import RING_LENGTH, VERSION, RegisterMap
from thermorig.control.structured_text import library
from thermorig.control.structured_text import spelling as st
from thermorig.control.structured_text.exchange import Exchange
from thermorig.control.structured_text.logic import Logic
from thermorig.control.structured_text.map_table import map_as_csv
from thermorig.control.structured_text.scope import STARTED, TABLES, Declaration, Scope
from thermorig.control.structured_text.wires import Wires
from thermorig.daq.bench.model import SAFE_MODE, Bench
from thermorig.daq.destination import writing
from thermorig.daq.errors import InputError
from thermorig.daq.files.document import Document
from thermorig.drivers.modbus.points import BIT_TABLES

_SECTIONS = {
    "measured": "Inputs, in their units",
    "parameter": "Parameters, with their values at power-up",
    "mode": "Manual overrides",
    "logic": "Named conditions and values",
    "actuator": "Actuators",
    "reason": "Which line of each actuator's decision holds",
    "output": "Outputs",
    "counter": "Counters",
    "blocks": "Timers, latches and groups",
    "working": "Parts of long expressions, and values a cycle ago",
    "map": "For the register map",
}


def check_runs_logic(bench: Bench) -> None:
    if bench.plc is None:
        raise InputError(
            f"{bench.path}: no instrument has runs_logic = true, so no PLC runs its logic. "
            "Set it on the Modbus PLC that should."
        )


def export_program(bench: Bench, folder: Path, *, overwrite: bool = False) -> list[Path]:
    """All the files, or none."""
    texts = program_files(bench)
    with ExitStack() as files:
        for name, text in texts.items():
            scratch = files.enter_context(writing(folder / name, overwrite=overwrite))
            # Without the mark, Excel takes the units for Windows-1252.
            scratch.write_text(text, encoding="utf-8-sig" if name.endswith(".csv") else "utf-8")
    return [folder / name for name in texts]


def program_files(bench: Bench) -> dict[str, str]:
    """By file name, in the order that a compiler needs them."""
    check_runs_logic(bench)
    layout, scope, document = RegisterMap(bench), Scope(bench), Document(bench.path)
    body, wires = _body(bench, layout, scope, document)
    document.raise_problems()
    tables = _tables(bench, layout)
    blocks = library.used_by(
        "\n".join(body + _variables(scope)),
        {table: str(declaration).strip() for table, declaration in tables.items()},
    )
    title = f"{bench.title or bench.name}. Written by thermorig from {bench.path.name}"
    texts = {
        "io.st": [*st.paragraph(title), "", *_seam(scope, tables)],
        "library.st": [*st.paragraph(title), *(f"\n{block}" for block in blocks)],
        "program.st": [
            *st.paragraph(f"{title}: change that file and export again, rather than edit this."),
            "",
            *st.paragraph(
                f"Register map {VERSION}, layout {layout.checksum:08X}. Run this program in a "
                "cyclic task of 1 s. A value that can be unknown, as a broken sensor's is, has a "
                "BOOL beside it, NAME_ok, and means nothing while that is FALSE. Whatever an "
                "unknown value would decide takes its safe state."
            ),
            "",
            f"PROGRAM {scope.fresh(f'bench_{bench.name}')}",
            *_externals(scope, tables),
            *_variables(scope),
            *body,
            "END_PROGRAM",
        ],
    }
    files = {name: "\n".join(lines) + "\n" for name, lines in texts.items()}
    return files | {"register_map.csv": map_as_csv(bench, layout, scope, wires.terminals)}


def _body(
    bench: Bench, layout: RegisterMap, scope: Scope, document: Document
) -> tuple[list[str], Wires]:
    exchange = Exchange(bench, layout, scope)
    wires = Wires(bench, scope, exchange.forcing)
    lines = [*st.heading("The host's heartbeat. Forcing lapses with it"), *exchange.heartbeat()]
    lines += st.heading("Parameters and modes. Manual overrides lapse with the heartbeat")
    for name in layout.settings:
        owner = name.removesuffix(".manual_value")
        with document.at("actuators" if owner != name else "parameters", owner):
            lines += exchange.setting(name)
    lines += st.heading("Inputs")
    forced = layout.forced_inputs()
    for name in layout.inputs:
        try:
            lines += wires.read(name, forced[f"{name}.forced"].address)
        except ValueError as error:
            document.problem(("channel",), f"'{name}': {error}")
    logic = Logic(bench, scope, document)
    lines += [*st.heading("The logic"), *logic.lines, *st.heading("Outputs")]
    for name in bench.outputs:
        with document.at("outputs", name):
            lines += wires.write(name)
    document.raise_problems()
    lines += [*st.heading("The ring of transitions"), *exchange.ring()]
    lines += [*st.heading("What the host reads"), *exchange.readouts(logic.seconds_left)]
    lines += [*st.heading("For the next cycle"), *logic.remembering(), f"{STARTED} := TRUE;"]
    return lines, wires


def _tables(bench: Bench, layout: RegisterMap) -> dict[str, Declaration]:
    points = [point for _, point in layout.listing(bench)] + layout.ring_entry(RING_LENGTH)
    ends: dict[str, int] = {"holding_register": layout.ring_base}
    for point in points:
        ends[point.table] = max(ends.get(point.table, 0), point.address + point.size)
    return {
        table: Declaration(
            name, f"ARRAY[0..{ends[table] - 1}] OF {'BOOL' if table in BIT_TABLES else 'UINT'}"
        )
        for table, name in TABLES.items()
        if table in ends
    }


def _seam(scope: Scope, tables: dict[str, Declaration]) -> list[str]:
    parts = {
        "Give these to your PLC's Modbus server. An index is the zero-based address on the "
        "wire. None of them may be retained.": list(tables.values()),
        "Map these to your input cards.": scope.sections["terminals_in"],
        "Map these to your output cards.": scope.sections["terminals_out"],
        "Leave this one unmapped, and not retained. It is FALSE in the first cycle.": [
            Declaration(STARTED, "BOOL")
        ],
    }
    lines = st.paragraph("All that ties the program to one make of PLC is here.")
    for advice, declarations in parts.items():
        if declarations:
            lines += ["", *st.paragraph(advice), "VAR_GLOBAL", *map(str, declarations), "END_VAR"]
    return lines


def _externals(scope: Scope, tables: dict[str, Declaration]) -> list[str]:
    shared = [*tables.values(), *scope.sections["terminals_in"], *scope.sections["terminals_out"]]
    shared.append(Declaration(STARTED, "BOOL"))
    return ["VAR_EXTERNAL", *(str(Declaration(d.name, d.type)) for d in shared), "END_VAR"]


def _variables(scope: Scope) -> list[str]:
    retained = [d for d in scope.sections["mode"] if d.name == scope.name_if_declared(SAFE_MODE)]
    groups = {"VAR CONSTANT": scope.sections["constant"], "VAR RETAIN": retained}
    for section, title in _SECTIONS.items():
        groups[f"VAR {st.comment(title)}"] = [
            d for d in scope.sections[section] if d not in retained
        ]
    return [
        line
        for opening, declarations in groups.items()
        if declarations
        for line in (opening, *map(str, declarations), "END_VAR")
    ]
