"""JSON Schemas of the bench and campaign files, for completion in an editor."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic.json_schema import JsonSchemaMode, models_json_schema

from thermorig.control.campaign import schema as campaign
from thermorig.daq.bench import schema as bench
from thermorig.daq.errors import InputError
from thermorig.daq.files.document import Table
from thermorig.daq.results.declarations import ResultTable
from thermorig.lab.own_model import schema as network

Schema = dict[str, Any]
_PLAIN: Schema = {"type": ["string", "number", "boolean"]}
_EDITOR_RULES = """# Tells an editor with Taplo (in VS Code: Even Better TOML) which keys to offer.
[[rule]]
include = ["**/bench.toml"]
schema.path = "bench.schema.json"

[[rule]]
include = ["**/campaigns/*.toml"]
schema.path = "campaign.schema.json"
"""


def file_schema(kind: Literal["bench", "campaign"]) -> Schema:
    return _bench() if kind == "bench" else _campaign()


def write_schemas(folder: Path) -> None:
    try:
        for kind in ("bench", "campaign"):
            text = json.dumps(file_schema(kind), indent=1)
            (folder / f"{kind}.schema.json").write_text(text, encoding="utf-8")
        if not (rules := folder / ".taplo.toml").exists():
            rules.write_text(_EDITOR_RULES, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: can't be written: {error.strerror}.") from None


class _Tables:
    """A loader checks a file a table at a time. This says which table goes where."""

    def __init__(self, top: type[Table]) -> None:
        self._top, self._tables = top, {top: None}
        self._slots: dict[tuple[str, str], Schema] = {}

    def one(self, table: type[Table], *, or_plain: bool = False) -> Schema:
        self._tables[table] = None
        reference = {"$ref": f"#/definitions/{table.__name__}"}
        return {"anyOf": [reference, _PLAIN]} if or_plain else reference

    def named(self, table: type[Table], *, or_plain: bool = False) -> Schema:
        return {"type": "object", "additionalProperties": self.one(table, or_plain=or_plain)}

    def listed(self, table: type[Table]) -> Schema:
        return {"type": "array", "items": self.one(table)}

    def some(self, table: type[Table], *, or_plain: bool = False) -> Schema:
        one = self.one(table, or_plain=or_plain)
        return {"anyOf": [one, {"type": "array", "items": one}]}

    def place(self, table: type[Table], **slots: Schema) -> None:
        self._slots |= {(table.__name__, key.rstrip("_")): slot for key, slot in slots.items()}

    def schema(self, title: str) -> Schema:
        tables: list[tuple[type[Table], JsonSchemaMode]]
        tables = [(table, "validation") for table in self._tables]
        definitions = models_json_schema(tables, ref_template="#/definitions/{model}")[1]["$defs"]
        for (table, key), slot in self._slots.items():
            definitions[table]["properties"][key] = slot
        top = definitions.pop(self._top.__name__)
        draft = {"$schema": "http://json-schema.org/draft-07/schema#"}
        return {**draft, **top, "title": title, "definitions": definitions}


def _bench() -> Schema:
    t = _Tables(bench.BenchTable)
    declared = {
        "model": {"type": "string"},
        "nodes": t.named(network.NodeTable),
        "links": t.named(network.LinkTable),
        "signals": {"type": "object", "additionalProperties": _PLAIN},
    }
    t.place(
        bench.BenchTable,
        site=t.one(bench.SiteTable),
        sim={"type": "object", "properties": declared},
        instruments=t.named(bench.InstrumentTable),
        channel=t.listed(bench.ChannelTable),
        parameters=t.named(bench.ParameterTable),
        constants=t.named(bench.ConstantTable, or_plain=True),
        logic=t.named(bench.ExpressionTable, or_plain=True),
        derived=t.named(bench.ExpressionTable, or_plain=True),
        actuators=t.named(bench.ActuatorTable),
        outputs=t.named(bench.OutputTable),
        results=t.named(ResultTable),
        alarms=t.named(bench.AlarmTable, or_plain=True),
        notify=t.named(bench.NotifyTable),
    )
    rules = t.listed(bench.RuleTable)
    t.place(bench.ActuatorTable, interlocks=rules, rules=rules)
    return t.schema("thermorig bench file")


def _campaign() -> Schema:
    t = _Tables(campaign.CampaignTable)
    steps = t.listed(campaign.StepTable)
    t.place(
        campaign.CampaignTable,
        results=t.named(ResultTable),
        step=steps,
        finally_=t.some(campaign.StepTable),
    )
    t.place(
        campaign.StepTable,
        step=steps,
        ramp=t.named(campaign.RampTable, or_plain=True),
        schedule=t.listed(campaign.EntryTable),
        steady=t.some(campaign.SteadyTable),
        check=t.some(campaign.CheckTable, or_plain=True),
    )
    return t.schema("thermorig campaign file")
