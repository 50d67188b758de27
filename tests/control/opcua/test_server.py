"""The server, as any OPC UA client finds it."""

import math
from datetime import timedelta

import pytest
from asyncua import ua
from asyncua.sync import Client
from rig_support import wait_for

from thermorig.control.opcua.credentials import operator_password
from thermorig.control.opcua.values import STATUS_CODES
from thermorig.daq import open_run
from thermorig.daq.private_folder import private_folder
from thermorig.daq.quality import Quality

Codes = ua.StatusCodes


def node(client, name):
    return client.get_node(f"ns=2;s={name}")


def value(client, name):
    return node(client, name).read_value()


def write(client, **written):
    items = [
        ua.WriteValue(
            ua.NodeId(f"Parameters.{name}", 2),
            ua.AttributeIds.Value,
            Value=ua.DataValue(given if isinstance(given, ua.Variant) else ua.Variant(given)),
        )
        for name, given in written.items()
    ]
    results = client.tloop.post(client.aio_obj.uaclient.write(ua.WriteParameters(items)))
    return [result.name for result in results]


def call(client, name, *inputs):
    return node(client, name.split("/")[0]).call_method(ua.NodeId(name, 2), *inputs)


def pages(client, name, start, end, count):
    details = ua.ReadRawModifiedDetails(False, start, end, count, False)
    found, point = [], None
    while not found or point:
        result = client.tloop.post(node(client, name).aio_obj.history_read(details, point))
        result.StatusCode.check()
        found.append(result.HistoryData.DataValues)
        point = result.ContinuationPoint
    return found


def test_every_channel_is_there_with_its_unit_and_range(wall, anonymous):
    folder = anonymous.nodes.objects.get_child("2:Channels")
    names = [child.BrowseName.Name for child in folder.get_children_descriptions()]
    assert names == list(open_run(wall.folder).units)
    setpoint = anonymous.nodes.objects.get_child(["2:Parameters", "2:setpoint"])
    units = setpoint.get_child("0:EngineeringUnits").read_value()
    assert (units.DisplayName.Text, units.UnitId) == ("°C", 4408652)  # the standard's id of CEL
    assert setpoint.get_child("0:EURange").read_value() == ua.Range(5, 30)
    assert setpoint.read_description().Text == "Room temperature wanted"
    assert value(anonymous, "Parameters.safety_reset/EURange") == ua.Range(15, 110)
    assert value(anonymous, "Channels.shutter/TrueState").Text == "open"


def test_a_reading_is_the_journal_s_and_a_missing_one_has_no_value(wall, anonymous):
    shown = node(anonymous, "Channels.plc_t_room").read_data_value()
    assert shown.Value.Value == open_run(wall.folder).data["plc_t_room"][shown.SourceTimestamp]

    def broken():
        found = node(anonymous, "Channels.t_room").read_data_value(raise_on_bad_status=False)
        return found.StatusCode.name == "BadSensorFailure" and found

    assert wait_for(broken).Value.Value is None
    assert set(STATUS_CODES) == set(Quality)
    assert len(set(STATUS_CODES.values())) == len(Quality)


def test_a_deadband_does_not_hide_a_sensor_that_breaks(wall, anonymous):
    seen = []

    class Handler:
        def datachange_notification(self, _node, _value, data):
            seen.append(data.monitored_item.Value.StatusCode.name)

    subscription = anonymous.create_subscription(50, Handler()).aio_obj
    watched = node(anonymous, "Channels.plc_t_supply").aio_obj
    anonymous.tloop.post(subscription.deadband_monitor(watched, 50.0))
    wait_for(lambda: "Good" in seen)
    wall.desk.inject_fault("plc_t_supply", "open", None, 150, "me").result()
    wait_for(lambda: "BadSensorFailure" in seen and seen[-1] == "Good")


def test_an_anonymous_client_can_only_read(wall, anonymous, operator):
    before = value(anonymous, "Parameters.setpoint")
    assert write(anonymous, setpoint=6.0, safe_mode=True) == ["BadUserAccessDenied"] * 2
    for method in ("Run/Stop", "Campaign/Skip", "Simulation/ClearFaults"):
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            call(anonymous, method)
    assert value(anonymous, "Parameters.setpoint") == before
    for client, may in ((anonymous, False), (operator, True)):
        levels = node(client, "Parameters.setpoint").get_user_access_level()
        assert (ua.AccessLevel.CurrentWrite in levels) == may
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            client.nodes.objects.add_folder(2, "mine")
    theirs = operator.create_subscription(100, None).aio_obj.subscription_id
    with pytest.raises(ua.uaerrors.BadSubscriptionIdInvalid):
        anonymous.tloop.post(anonymous.aio_obj.uaclient.delete_subscriptions([theirs]))


@pytest.mark.parametrize("password", ["admin", ""])
def test_a_name_without_the_password_is_refused(wall, password):
    client = Client(wall.url, timeout=60)
    client.set_user("admin")
    client.set_password(password)
    with pytest.raises(ua.uaerrors.BadUserAccessDenied), client:
        pass


def test_a_write_reads_back_and_is_logged_with_its_author(wall, operator):
    assert write(operator, convector_band=ua.Variant(1.1, ua.VariantType.Float)) == ["Good"]
    assert value(operator, "Parameters.convector_band") == 1.1
    event = open_run(wall.folder).events.query("source == 'convector_band'").iloc[-1]
    assert (event.who, event.old, event.new) == ("ada at 127.0.0.1", 0.5, 1.1)
    wait_for(lambda: value(operator, "Channels.convector_band") == pytest.approx(1.1))
    assert write(operator, bypass="open", daylight_source="pyranometer") == ["Good"] * 2
    assert value(operator, "Parameters.bypass") == "open"
    assert value(operator, "Parameters.daylight_source") == 1
    assert write(operator, safe_mode=True) == ["Good"]
    assert value(operator, "Parameters.bypass") == "auto"
    assert write(operator, bypass="closed") == ["BadInvalidState"]
    assert write(operator, safe_mode=False, daylight_source=0) == ["Good"] * 2


def test_a_parameter_is_uncertain_while_its_plc_is_silent(wall, anonymous):
    def status():
        found = node(anonymous, "Parameters.setpoint").read_data_value(raise_on_bad_status=False)
        return found.StatusCode.name

    wall.desk.inject_fault("plc", "offline", None, 300, "me").result()
    wait_for(lambda: status() == "UncertainLastUsableValue")
    wait_for(lambda: status() == "Good")


def test_bad_writes_are_refused_and_change_nothing(wall, operator):
    wait_for(lambda: wall.desk.status().result().actuators["shutter"].is_interlocked)
    for name, given, code in [
        ("setpoint", 30.01, "BadOutOfRange"),
        ("setpoint", math.nan, "BadOutOfRange"),
        ("setpoint", -math.inf, "BadOutOfRange"),
        ("recharge_time", math.nan, "BadOutOfRange"),
        ("summer", 2, "BadOutOfRange"),
        ("bypass", "ajar", "BadOutOfRange"),
        ("setpoint", "20", "BadTypeMismatch"),
        ("setpoint", True, "BadTypeMismatch"),
        ("setpoint", [20.0], "BadTypeMismatch"),
        ("setpoint", None, "BadTypeMismatch"),
        ("shutter", "open", "BadInvalidState"),
    ]:
        before = value(operator, f"Parameters.{name}")
        assert write(operator, **{name: given}) == [code], (name, given)
        assert value(operator, f"Parameters.{name}") == before
    assert "the wall is too hot" in value(operator, "Run/LastRefusal")
    assert write(operator, nothing=1.0) == ["BadNodeIdUnknown"]
    with pytest.raises(ua.uaerrors.BadNotWritable):
        node(operator, "Channels.plc_t_room").write_value(1.0)


def test_writes_in_one_request_go_together_if_they_can(operator):
    assert write(operator, safety_limit=70) == ["BadOutOfRange"]  # below safety_reset
    assert write(operator, safety_limit=70, safety_reset=60) == ["Good", "Good"]
    assert write(operator, setpoint=99, preheat_min=3) == ["BadOutOfRange", "Good"]
    assert value(operator, "Parameters.preheat_min") == 3


def test_alarms_are_acknowledged_and_shelved(wall, operator):
    [name] = [a.name for a in wall.desk.status().result().alarms if a.name.startswith("t_room")]
    wait_for(lambda: value(operator, f"Alarms.{name}") == "unacknowledged")
    waiting = value(operator, "Alarms/Unacknowledged")
    call(operator, "Alarms/Acknowledge", name)
    assert value(operator, f"Alarms.{name}") == "acknowledged"
    assert value(operator, "Alarms/Unacknowledged") == waiting - 1
    call(operator, "Alarms/Shelve", name, 86400)
    assert value(operator, f"Alarms.{name}") == "shelved"
    for inputs, error in [
        ((name, math.nan), ua.uaerrors.BadInvalidArgument),
        (("no such", 60), ua.uaerrors.BadInvalidArgument),
        ((name,), ua.uaerrors.BadArgumentsMissing),
        ((name, "1 h"), ua.uaerrors.BadTypeMismatch),
    ]:
        with pytest.raises(error):
            call(operator, "Alarms/Shelve", *inputs)


def test_the_campaign_is_paused_skipped_and_answered(operator):
    def stands():
        return tuple(value(operator, f"Campaign/{name}") for name in ("State", "Step", "Prompt"))

    call(operator, "Campaign/Pause", True)
    assert stands() == ("paused", "first", "")
    call(operator, "Campaign/Pause", False)
    with pytest.raises(ua.uaerrors.BadInvalidState):
        call(operator, "Campaign/Answer", True)
    call(operator, "Campaign/Skip")
    assert stands() == ("asking", "second", "Is the door shut?")
    call(operator, "Campaign/Answer", True)
    assert stands() == ("running", "second", "")


def test_history_comes_in_pages_either_way_with_its_qualities(wall, anonymous):
    start = wall.desk.start + timedelta(minutes=30)
    end = start + timedelta(hours=1)
    recorded = open_run(wall.folder).read(["t_room"], start, end)["t_room"]
    count = len(recorded) // 3
    forwards = pages(anonymous, "Channels.t_room", start, end, count)
    assert len(forwards) == 3
    found = [each for page in forwards for each in page]
    assert [each.SourceTimestamp for each in found] == list(recorded.index[:-1])
    assert [each.Value.Value for each in found] == [None if v != v else v for v in recorded[:-1]]
    assert (found[0].StatusCode.name, found[-1].StatusCode.name) == ("Good", "BadSensorFailure")
    backwards = pages(anonymous, "Channels.t_room", end, start, count)
    assert [e.SourceTimestamp for page in backwards for e in page] == list(recorded.index[:0:-1])
    day = timedelta(days=1)
    assert pages(anonymous, "Channels.t_room", start - 2 * day, start - day, 0) == [[]]
    with pytest.raises(ua.uaerrors.BadHistoryOperationUnsupported):
        pages(anonymous, "Run/State", start, end, 0)


def test_only_the_run_s_own_files_are_served(wall, anonymous):
    assert call(anonymous, "Window/ReadFile", "campaign.toml", 0).strip().startswith(b"title")
    outside = wall.folder.parent / "faults.toml"
    (wall.folder / "link").symlink_to(outside)
    try:
        assert "link" not in call(anonymous, "Window/ListFiles")
        for name in ("../faults.toml", str(outside), "link", "data", "", "a\0b"):
            with pytest.raises(ua.uaerrors.BadNotFound):
                call(anonymous, "Window/ReadFile", name, 0)
    finally:
        (wall.folder / "link").unlink()


def test_the_password_stays_in_the_private_folder(wall, operator):
    password = operator_password().encode()
    for path in wall.folder.rglob("*"):
        # Closing the journal's file here would drop SQLite's locks on it.
        if path.is_file() and not path.name.startswith(("journal", ".")):
            assert password not in path.read_bytes()
    assert password.decode() not in open_run(wall.folder).events.to_csv()
    for name in ("operator-password.txt", "opcua-server.pem", "live"):
        assert (private_folder() / name).stat().st_mode & 0o077 == 0
