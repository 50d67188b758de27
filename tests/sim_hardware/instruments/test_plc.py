import json
import math
import shutil
import struct
import subprocess

import pytest

from thermorig.sim_hardware.faults import Fault
from thermorig.sim_hardware.wiring import (
    Drive,
    Input,
    Output,
    PlcInput,
    PlcOutput,
    PlcReadout,
    PlcSetting,
    PlcWiring,
    Register,
    Sensor,
)

ROOM, HEATER, SETPOINT, SAFE, MANUAL, COLD, REASON, ON_S = range(8)


class Thermostat:
    def __init__(self):
        self.values = [0.0] * 8
        self.steps_s = []

    def cycle(self, dt_s):
        values = self.values
        self.steps_s.append(dt_s)
        values[ON_S] += dt_s * values[HEATER]
        values[COLD] = math.nan if math.isnan(values[ROOM]) else values[ROOM] < values[SETPOINT]
        values[HEATER] = float(not values[SAFE] and (values[MANUAL] or values[COLD] == 1))
        values[REASON] = 2 if values[MANUAL] else 1

    def save(self):
        return {"steps_s": list(self.steps_s)}

    def restore(self, state):
        self.steps_s = list(state["steps_s"])


def holding(address, format_="uint16"):
    return Register("holding_register", address, format_)


def words(value):
    return list(struct.unpack(">HH", struct.pack(">f", value)))


@pytest.fixture
def plc(serve):
    def build(room=15.3, noise=0.0, faults=()):
        sensor = Sensor("t_room", "room", "number", (0, 0.1), noise=noise)
        wiring = PlcWiring(
            (
                PlcInput(
                    Input(Register("input_register", 0, "int16"), sensor, -32768), ROOM, (0, 60)
                ),
            ),
            (PlcOutput(Output(Register("coil", 0), Drive("heater")), HEATER),),
            Thermostat(),
            (
                PlcSetting(holding(1008), SAFE, 0, (0, 1), retained=True),
                PlcSetting(holding(1009, "float32"), SETPOINT, 19, (0.7, 30.1)),
                PlcSetting(holding(1011), MANUAL, 0, (0, 1), lapses=True),
            ),
            (
                PlcReadout(Register("input_register", 1008, "uint16"), COLD),
                PlcReadout(Register("input_register", 1009, "uint32"), ON_S),
                PlcReadout(Register("input_register", 1011, "float32"), SETPOINT),
            ),
            tracked=((HEATER, REASON),),
            checksum=0x12345678,
            base=1000,
            forcing_base=1500,
            ring_base=2000,
            ring_length=4,
        )
        served = serve(wiring, faults, room=room)
        return served, served.modbus(), wiring.logic

    return build


def test_the_first_cycle_runs_at_power_up(plc):
    served, client, logic = plc()
    assert served.model.commands == {"heater": 1}
    served.rig.advance_to(3.7)
    assert logic.steps_s == [0, 1, 1, 1]
    assert logic.values[ROOM] == 15.3
    registers = client.read_input_registers(1000, count=14).registers
    assert registers == [1, 0x1234, 0x5678, 0, 0, 4, 0, 0, 1, 0, 3, *words(19), 0]
    assert client.read_holding_registers(1000, count=4).registers == [0, 180, 0, 0]
    assert client.read_coils(0).bits[0]


@pytest.mark.skipif(shutil.which("mbpoll") is None, reason="Debian's mbpoll is not installed")
def test_mbpoll_reads_it(plc):
    served, _, _ = plc()
    command = f"mbpoll -p {served.port} -0 -r 1011 -t 3:float -B -1 127.0.0.1"
    result = subprocess.run(command.split(), capture_output=True, text=True, check=True)
    assert result.stdout.split()[-2:] == ["[1011]:", "19"]


@pytest.mark.parametrize("value", [0.7, 20.1, 30.1])
def test_a_setting_reaches_the_next_cycle_as_its_shortest_decimal(plc, value):
    served, client, logic = plc()
    assert not client.write_registers(1009, words(value)).isError()
    assert logic.values[SETPOINT] == 19
    served.rig.advance_to(1)
    assert logic.values[SETPOINT] == value


def test_refusals(plc):
    _, client, _ = plc()
    for value in (30.2, math.nan, math.inf):
        assert client.write_registers(1008, [1, *words(value)]).exception_code == 3
    assert client.read_holding_registers(1008, count=3).registers == [0, *words(19)]
    assert client.write_coil(0, False).exception_code == 2
    assert client.write_register(999, 0).exception_code == 2
    assert client.read_holding_registers(1999, count=2).exception_code == 2
    assert client.read_input_registers(1).exception_code == 2


def test_overrides_lapse_with_the_heartbeat(plc):
    served, client, _ = plc(room=25)
    client.write_register(1011, 1)
    served.rig.advance_to(1)
    assert served.model.commands["heater"] == 0
    client.write_registers(1000, [7, 10, 1, 1])
    client.write_register(1011, 1)
    served.rig.advance_to(10)
    client.write_register(1000, 7)  # no change, so no sign of life
    assert served.model.commands["heater"] == 1
    assert client.read_input_registers(1003).registers == [3]
    served.rig.advance_to(11)
    assert served.model.commands["heater"] == 0
    assert client.read_input_registers(1003).registers == [0]
    assert client.read_holding_registers(1002, count=2).registers == [1, 0]


def test_forcing(plc):
    served, client, logic = plc()
    client.write_registers(1000, [1, 180, 1, 1])
    for second, (forced, value, number) in enumerate(
        [(1, 25.2, 252), (1, math.nan, 0x8000), (0, 25.2, 153)], 1
    ):
        client.write_registers(1500, [forced, *words(value)])
        served.rig.advance_to(second)
        assert client.read_input_registers(0).registers == [number]
        assert logic.values[ROOM] == pytest.approx(value if forced else 15.3, nan_ok=True)


def test_the_ring_wraps(plc):
    served, client, _ = plc()
    for second, room in enumerate([25, 15, 26, 16, 27], 1):
        served.model.set(room=room)
        served.rig.advance_to(second)
    assert client.read_input_registers(1006, count=2).registers == [0, 5]
    fifth, second = [0, 5, 0, 6, 0, 0, 1, *words(27)], [0, 2, 0, 3, 0, 1, 1, *words(15)]
    assert client.read_input_registers(2000, count=18).registers == fifth + second
    assert client.read_input_registers(2036).exception_code == 2


@pytest.mark.parametrize(("kind", "value"), [("open", None), ("value", 95)])
def test_channel_faults_reach_the_logic(plc, kind, value):
    served, client, _ = plc(faults=[Fault(2, 1, "t_room", kind, value)])
    served.rig.advance_to(2)
    assert client.read_input_registers(1008).registers == [0xFFFF]
    assert served.model.commands["heater"] == 0
    served.rig.advance_to(3)
    assert served.model.commands["heater"] == 1


def test_a_spike_lasts_one_cycle(plc):
    served, client, _ = plc(faults=[Fault(1.5, None, "t_room", "spike", 10)])
    served.rig.advance_to(30)
    assert client.read_input_registers(1009, count=2).registers == [0, 29]


def test_logic_runs_while_offline_but_not_during_a_reboot(plc):
    served, client, logic = plc(
        faults=[Fault(1, 5, "device", "offline"), Fault(10, 5, "device", "reboot")]
    )
    client.write_registers(1009, words(25))
    served.rig.advance_to(9)
    assert (len(logic.steps_s), served.model.commands["heater"]) == (10, 1)
    served.modbus().write_registers(1002, [1, 0, 0, 0, 0, 0, 1])
    served.rig.advance_to(14)
    assert (len(logic.steps_s), served.model.commands["heater"]) == (10, 0)
    served.rig.advance_to(16)
    assert logic.steps_s == [0, 1]
    registers = served.modbus().read_holding_registers(1002, count=9).registers
    assert registers == [0, 0, 0, 0, 0, 0, 1, *words(19)]


@pytest.mark.parametrize("saved_at_s", [3.5, 22, 41, 52])
def test_a_restored_rig_carries_on_exactly(plc, saved_at_s):
    first, client, _ = plc(room=19.5, noise=1.0)
    first.rig.inject(Fault(20, 10, "t_room", "stuck"))
    first.rig.inject(Fault(40, 5, "device", "reboot"))
    first.rig.advance_to(3)
    client.write_registers(1000, [1, 10])
    client.write_registers(1009, [*words(20), 1])
    first.rig.advance_to(saved_at_s)
    second, _, _ = plc(noise=1.0)
    second.rig.restore(json.loads(json.dumps(first.rig.save())))
    for time_s in range(math.ceil(saved_at_s), 80):
        first.rig.advance_to(time_s)
        second.rig.advance_to(time_s)
        assert second.rig.save() == first.rig.save()
        assert second.model.commands == first.model.commands


def test_neither_clients_nor_the_pace_change_what_it_senses(plc):
    faults = [Fault(7.5, None, "t_room", "spike", 3)]
    (quiet, _, _), (watched, client, _) = (plc(19, 1.0, faults) for _ in range(2))
    quiet.rig.advance_to(60)
    for quarter in range(241):
        watched.rig.advance_to(quarter / 4)
        client.write_registers(1009, words(19))
    rings = [s.modbus().read_input_registers(2000, count=36).registers for s in (quiet, watched)]
    assert rings[0] == rings[1] != [0] * 36
