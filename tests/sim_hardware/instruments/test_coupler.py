import pytest

from thermorig.sim_hardware.faults import Fault
from thermorig.sim_hardware.wiring import CouplerWiring, Drive, Sensor, WiringError

MODULES = ("ST-1218", "ST-2328", "ST-3424", "KST-3704", "ST-4424")
SENSORS = {
    (1, 0): Sensor("di0", "on", "number"),
    (1, 2): Sensor("di2", "on", "number"),
    (3, 0): Sensor("ai0", "a", "number"),
    (3, 1): Sensor("ai1", "b", "number"),
    (4, 0): Sensor("rtd", "t", "number", (0, 0.1)),
}
DRIVES = {(2, 1): Drive("film"), (5, 0): Drive("fan", 10 / 4095)}


@pytest.fixture
def coupler(serve):
    def build(**options):
        wiring = CouplerWiring(MODULES, SENSORS, DRIVES, **options)
        served = serve(wiring, on=1, a=0x07FF, b=0x0123, t=-0.2)
        return served, served.modbus()

    return build


@pytest.mark.parametrize(
    ("mode", "image"),
    [
        (0, [0, 0xFF05, 0x2307, 0x0001, 0, 0xFE00, 0x00FF, 0x0080, 0x0080, 0x0080]),
        (1, [0, 0x07FF, 0x0123, 0, 0, 0xFFFE, 0x8000, 0x8000, 0x8000, 0x0005]),
        (2, [0xFF05, 0x2307, 0x0001, 0, 0xFE00, 0x00FF, 0x0080, 0x0080, 0x0080]),
        (3, [0x07FF, 0x0123, 0, 0, 0xFFFE, 0x8000, 0x8000, 0x8000, 0x0005]),
    ],
)
def test_input_image(coupler, mode, image):
    _, client = coupler()
    client.write_register(0x1114, mode)
    assert client.read_input_registers(0x1104).registers == [len(image)]
    assert client.read_input_registers(0, count=len(image)).registers == image
    assert client.read_discrete_inputs(0, count=16).bits == [image[0] >> n & 1 for n in range(16)]
    assert client.read_input_registers(len(image)).exception_code == 2


@pytest.mark.parametrize(("mode", "words"), [(0, [0xFF02, 0x000F]), (1, [4095, 0, 0, 0, 2])])
def test_output_image(coupler, mode, words):
    served, client = coupler(output_mode=mode)
    assert served.model.commands == {"film": 0, "fan": 0}
    client.write_registers(0x0800, words)
    assert served.model.commands == {"film": 1, "fan": 10}
    assert client.read_holding_registers(0x0800, count=len(words)).registers == words


@pytest.mark.parametrize(("first", "other"), [(0x0800, 0x1000), (0x1000, 0x0800)])
def test_coils_start_where_the_coupler_says(coupler, first, other):
    served, client = coupler(first_coil=first)
    assert client.read_holding_registers(0x1107).registers == [first]
    assert client.write_coil(other + 1, True).exception_code == 2
    client.write_coil(first + 1, True)
    assert served.model.commands["film"] == 1
    assert client.read_holding_registers(0x0800).registers == [2]


@pytest.mark.parametrize("lenient", [False, True])
def test_unlisted_function_codes(coupler, lenient):
    _, client = coupler(takes_unlisted_functions=lenient)
    assert client.read_holding_registers(0).isError() != lenient
    assert client.write_register(0x0800, 2).isError() != lenient


def test_special_registers(coupler):
    _, client = coupler()
    for address, value in {0x1000: 0x02E5, 0x1020: 50, 0x1023: 1, 0x1105: 5, 0x1110: 5}.items():
        assert client.read_holding_registers(address).registers == [value]
    numbers = client.read_input_registers(0x110E, count=6).registers
    assert numbers == [0x9189, 0x1218, 0x2328, 0x3424, 0x3704, 0x4424]
    assert client.read_holding_registers(0x1020, count=2).exception_code == 2
    assert client.write_register(0x1022, 0).exception_code == 2
    assert client.write_register(0x1114, 4).exception_code == 3


def test_watchdog_trips_and_the_next_frame_brings_the_outputs_back(coupler):
    served, client = coupler()
    client.write_coil(0x1001, True)
    served.rig.advance_to(4.9)
    assert served.model.commands["film"] == 1
    served.rig.advance_to(60)
    assert served.model.commands["film"] == 0
    assert client.read_input_registers(0x1022).registers == [1]
    assert served.model.commands["film"] == 1


def test_without_recovery_the_watchdog_holds_until_it_is_set_again(coupler):
    served, client = coupler()
    client.write_register(0x1023, 0)
    served.rig.advance_to(5)
    client.write_coil(0x1001, True)
    assert served.model.commands["film"] == 0
    client.write_register(0x1020, 0)
    served.rig.advance_to(600)
    assert served.model.commands["film"] == 1
    assert client.read_input_registers(0x1022).registers == [0]


def test_a_reboot_loses_outputs_and_settings(coupler):
    served, client = coupler()
    client.write_register(0x1020, 900)
    client.write_coil(0x1001, True)
    served.rig.inject(Fault(0, None, "device", "reboot"))
    assert served.model.commands["film"] == 0
    assert served.modbus().read_holding_registers(0x1020).registers == [50]


def test_wrong_wiring_is_named(serve):
    with pytest.raises(WiringError, match="no output 0 in slot 1"):
        serve(CouplerWiring(MODULES, {}, {(1, 0): Drive("film")}))
    with pytest.raises(WiringError, match="ST-9999"):
        serve(CouplerWiring(("ST-9999",), {}, {}))
