"""The address space of a bench, and the showing of scans and statuses in it."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer

from thermorig.control.desk.status import TO_ACKNOWLEDGE, CampaignStatus, Status
from thermorig.control.opcua import values
from thermorig.control.opcua.methods import METHODS, NUMBER, SWITCH, TEXT, Method
from thermorig.control.opcua.wire import NAMESPACE, node_id
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.settings import AUTO, settable_names
from thermorig.daq.scanning.readings import Scan

Ids: Any = ua.ObjectIds
COUNT = ua.VariantType.UInt32
READ, WRITE, HISTORY = 1, 2, 4
"""The bits of an access level."""

_MEMBERS = {
    "Alarms/Active": (COUNT, "How many are active and not shelved"),
    "Alarms/Unacknowledged": (COUNT, "How many wait to be acknowledged"),
    "Campaign/Title": (TEXT, ""),
    "Campaign/State": (TEXT, "none, running, paused, asking, finishing or done"),
    "Campaign/Step": (TEXT, ""),
    "Campaign/WaitingFor": (TEXT, "The condition that ends the step"),
    "Campaign/Prompt": (TEXT, "The question that waits for an answer"),
    "Campaign/Failures": (COUNT, ""),
    "Campaign/LeastSecondsLeft": (NUMBER, ""),
    "Campaign/MostSecondsLeft": (NUMBER, "Infinite where a step has no timeout"),
    "Run/Title": (TEXT, ""),
    "Run/Simulated": (SWITCH, ""),
    "Run/State": (TEXT, "running, or how it ended"),
    "Run/LastRefusal": (TEXT, "Why this session's last write or call was refused"),
    "Simulation/Speed": (NUMBER, "Simulated seconds per second"),
    "Window/About": (TEXT, "For thermorig's own window"),
    "Window/Status": (TEXT, "For thermorig's own window"),
}
_NO_CAMPAIGN = CampaignStatus("", "none", "", "", "", 0, 0.0, 0.0)


class Nodes:
    def __init__(self, server: InternalServer, bench: Bench, *, simulated: bool) -> None:
        self._server, self._bench, self._simulated = server, bench, simulated
        self._shown: dict[str, object] = {}
        self.recorded: dict[ua.NodeId, Variable] = {}
        """The nodes that have a history."""
        self.settable: dict[ua.NodeId, Variable] = {}
        self.methods: dict[ua.NodeId, tuple[str, Method]] = {}

        folders = ["Channels", "Parameters", "Alarms", "Campaign", "Run", "Window"]
        folders += ["Simulation"] if simulated else []
        for folder in folders:
            self._add(folder, "", folder, ua.ObjectAttributes(), Ids.FolderType)
        self._channels = [
            (self._add_quantity("Channels", variable, READ), values.variant_type(variable))
            for variable in bench.logged
        ]
        self._add_settings()
        for name, alarm in bench.alarms.items():
            path = f"Alarms.{name}"
            self._add_variable(path, "Alarms", name, TEXT, alarm.message)
            self._add_property(path, "Priority", ua.Variant(alarm.priority), NAMESPACE)
            self._add_property(path, "Message", ua.Variant(alarm.message), NAMESPACE)
        for path, (kind, description) in _MEMBERS.items():
            folder, name = path.split("/")
            if folder in folders:
                self._add_variable(path, folder, name, kind, description)
        for path, method in METHODS.items():
            if path.split("/")[0] in folders:
                self._add_method(path, method)

    async def show_scan(self, scan: Scan, at: datetime) -> None:
        rows = zip(self._channels, scan.values.tolist(), scan.quality.tolist(), strict=True)
        for (node, kind), value, quality in rows:
            await self._server.write_attribute_value(node, values.reading(value, quality, kind, at))

    async def show_status(self, status: Status) -> None:
        at, bench = datetime.fromtimestamp(status.now, UTC), self._bench
        for variable in self.settable.values():
            await self._show_setting(variable, status, at)
        alarms, campaign = {a.name: a for a in status.alarms}, status.campaign or _NO_CAMPAIGN
        for name, declared in bench.alarms.items():
            alarm = alarms.get(name)
            await self.show(f"Alarms.{name}/Message", (alarm or declared).message, at)
            await self.show(f"Alarms.{name}", alarm.state if alarm else "normal", at)
        members = {
            "Alarms/Active": sum(a.is_pressing for a in status.alarms),
            "Alarms/Unacknowledged": sum(a.state in TO_ACKNOWLEDGE for a in status.alarms),
            "Campaign/Title": campaign.title,
            "Campaign/State": campaign.state,
            "Campaign/Step": campaign.step,
            "Campaign/WaitingFor": campaign.waiting_for,
            "Campaign/Prompt": campaign.prompt,
            "Campaign/Failures": campaign.failures,
            "Campaign/LeastSecondsLeft": float(campaign.least_left_s),
            "Campaign/MostSecondsLeft": float(campaign.most_left_s),
            "Run/Title": bench.title or bench.name,
            "Run/Simulated": self._simulated,
            "Run/State": status.state,
            "Run/LastRefusal": "",
        } | ({} if status.speed is None else {"Simulation/Speed": float(status.speed)})
        for path, value in members.items():
            await self.show(path, value, at, _MEMBERS[path][0])

    async def show(
        self,
        path: str,
        value: object,
        at: datetime,
        kind: ua.VariantType = TEXT,
        code: int = ua.StatusCodes.Good,
    ) -> None:
        """Only a change is written, so the source time says since when."""
        if self._shown.get(path) != (value, code):
            self._shown[path] = (value, code)
            if isinstance(value, str):  # a command line can carry bytes that are no text
                value = value.encode("utf-8", "replace").decode()
            shown = values.data_value(ua.Variant(value, kind), at, code)
            await self._server.write_attribute_value(node_id(path), shown)

    async def _show_setting(self, variable: Variable, status: Status, at: datetime) -> None:
        name, settings, kind = variable.name, status.settings, values.variant_type(variable)
        if actuator := self._bench.actuators.get(name):
            held, kind = settings[actuator.manual_value], TEXT
            told = variable.format(held) if variable.choices else f"{held:.15g}"
            value, echo = told if settings[actuator.manual] else AUTO, actuator.manual
        else:
            value, echo = values.variant(float(settings[name]), kind).Value, name
        reported = status.newest(echo)
        is_unconfirmed = reported is not None and reported.quality != "good"
        code = ua.StatusCodes.UncertainLastUsableValue if is_unconfirmed else ua.StatusCodes.Good
        await self.show(f"Parameters.{name}", value, at, kind, code)

    def _add_settings(self) -> None:
        for name in settable_names(self._bench):
            variable, path = self._bench.variables[name], f"Parameters.{name}"
            if name in self._bench.actuators:
                takes = ", ".join(variable.choices) or f"a number in {variable.unit or 'its range'}"
                told = f"{AUTO}, or held by hand: {takes}"
                self._add_variable(path, "Parameters", name, TEXT, told, access=READ | WRITE)
            else:
                self._add_quantity("Parameters", variable, READ | WRITE)
            self.settable[node_id(path)] = variable

    def _add_quantity(self, folder: str, variable: Variable, access: int) -> ua.NodeId:
        path, kind = f"{folder}.{variable.name}", values.variant_type(variable)
        states = [ua.LocalizedText(state) for state in variable.choices or ("off", "on")]
        properties: dict[str, Any]
        if kind == SWITCH:
            definition = Ids.TwoStateDiscreteType
            properties = {"FalseState": states[0], "TrueState": states[1]}
        elif kind == COUNT:
            definition, properties = Ids.MultiStateDiscreteType, {"EnumStrings": states}
        else:
            definition = Ids.BaseAnalogType
            properties = {"EngineeringUnits": values.engineering_units(variable.unit)}
            if ends := values.known_range(self._bench, variable.name):
                definition = Ids.AnalogItemType
                properties["EURange"] = ua.Range(*map(ua.Double, ends))
        self._add_variable(
            path, folder, variable.name, kind, variable.description, definition, access | HISTORY
        )
        for name, value in properties.items():
            self._add_property(path, name, ua.Variant(value))
        self.recorded[node_id(path)] = variable
        return node_id(path)

    def _add_variable(
        self,
        path: str,
        parent: str,
        name: str,
        kind: ua.VariantType,
        description: str,
        definition: int = Ids.BaseDataVariableType,
        access: int = READ,
    ) -> None:
        attributes = _variable(ua.Variant(), kind.value, access)
        attributes.Description = ua.LocalizedText(description)
        self._add(path, parent, name, attributes, definition)
        waiting = ua.DataValue(None, values.status_code(ua.StatusCodes.BadWaitingForInitialData))
        self._server.aspace[node_id(path)].attributes[ua.AttributeIds.Value].value = waiting

    def _add_property(self, parent: str, name: str, value: ua.Variant, namespace: int = 0) -> None:
        one = value.Value[0] if value.is_array else value.Value
        data_type = Ids.String if isinstance(one, str) else getattr(Ids, type(one).__name__)
        attributes = _variable(value, data_type, READ)
        self._add(f"{parent}/{name}", parent, name, attributes, Ids.PropertyType, namespace)

    def _add_method(self, path: str, method: Method) -> None:
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        attributes.Description = ua.LocalizedText(method.description)
        folder, name = path.split("/")
        self._add(path, folder, name, attributes, 0)
        outputs = {"Result": method.output} if method.output else {}
        for title, kinds in (("InputArguments", method.inputs), ("OutputArguments", outputs)):
            arguments = [
                ua.Argument(ua.String(name), _standard(kind.value), ua.Int32(-1))
                for name, kind in kinds.items()
            ]
            if arguments:
                self._add_property(path, title, ua.Variant(arguments))
        self.methods[node_id(path)] = (path, method)

    def _add(
        self,
        path: str,
        parent: str,
        name: str,
        attributes: Any,
        definition: int,
        namespace: int = NAMESPACE,
    ) -> None:
        attributes.DisplayName = ua.LocalizedText(name)
        reference = Ids.HasProperty if definition == Ids.PropertyType else Ids.HasComponent
        item = ua.AddNodesItem()
        item.ParentNodeId = node_id(parent) if parent else _standard(Ids.ObjectsFolder)
        item.ReferenceTypeId = _standard(reference if parent else Ids.Organizes)
        item.RequestedNewNodeId = node_id(path)
        item.BrowseName = ua.QualifiedName(name, namespace)
        item.NodeClass = ua.NodeClass[type(attributes).__name__.removesuffix("Attributes")]
        item.NodeAttributes, item.TypeDefinition = attributes, _standard(definition)
        self._server.node_mgt_service.add_nodes([item])[0].StatusCode.check()


def _standard(number: int) -> Any:
    return ua.NodeId(ua.Int32(number))


def _variable(value: ua.Variant, data_type: int, access: int) -> ua.VariableAttributes:
    attributes = ua.VariableAttributes(Value=value, DataType=_standard(data_type))
    attributes.ValueRank = ua.Int32(1 if value.is_array else -1)
    attributes.ArrayDimensions = [ua.UInt32(0)] if value.is_array else []
    attributes.AccessLevel = attributes.UserAccessLevel = ua.Byte(access)
    attributes.Historizing = bool(access & HISTORY)
    return attributes
