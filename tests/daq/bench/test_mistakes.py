"""One mistake gives one message, with the file, the line and the likely fix."""

import pytest

# (old, new, part of the message[, text on the line blamed, if that is not the edited one])
MISTAKES = {
    "wall": [
        ("scan_period =", "scan_perod =", "Did you mean 'scan_period'?"),
        ('"60 s"', "60 s", "need quotes"),
        ('"60 s"', '"60 parsecs"', "Write it like '90s'"),
        ('"60 s"', '"1,000 s"', "Write 1000 or 1.000"),
        ('"60 s"', "“60 s”", "straight quotes"),
        ("format = 1", "format\u00a0= 1", "invisible"),
        ("format = 1", "format = 2", "Upgrade"),
        ("Europe/Paris", "Europe/Pari", "Did you mean 'Europe/Paris'?"),
        ('["g_vertical",', '["g_vertikal",', "Did you mean 'g_vertical'?"),
        ("[parameters]", "[parameter]", "Did you mean 'parameters'?"),
        ("[parameters]", "[[parameters]]", "single brackets"),
        ('"HP75000"', '"HP7500"', "Did you mean 'HP75000'?"),
        ('address = "tcp', 'adress = "tcp', "Did you mean 'address'?"),
        ('"tcp://127.0.0.1:5020"', '"COM3"', "rtu://COM3"),
        ('["E1347A", "E1347A", "E1345A"]', '"E1347A"', "list in brackets"),
        ('"E1345A"]', '"E1345"]', "E1345A"),
        ('cards = ["E1347A", "E1347A", "E1345A"]', "", "is missing", "[instruments.logger]"),
        ('instrument = "logger"', 'instrument = "loger"', "Did you mean 'logger'?"),
        ('sensor = "thermocouple"', 'sensor = "thermocuple"', "Did you mean 'thermocouple'?"),
        ('sensor = "thermocouple"', 'sensr = "thermocouple"', "Did you mean 'sensor'?"),
        ('type = "K"', 'type = "k"', "Did you mean 'K'?"),
        ('type = "K"', "", "Give the letter", "[[channel]]"),
        ("cold_junction = 20", "cold_junction = true", "should be a number"),
        ("cold_junction = 20", "cold_junction = 293", "should be in °C"),
        ("cold_junction = 20", 'cold_junction = "t_rom"', "Did you mean 't_room'?"),
        ("cold_junction = 20", 'cold_junction = "wind_speed"', "should read in °C"),
        ("terminal = 310", "terminal = 307", "'wind_speed' and 't_outdoor' are both on"),
        ('"200..209"', '"100..109"', "Move one of them"),
        ('"200..209"', '"400..409"', "list its card"),
        ('"200..209"', '"200..208"', "lists 9 for 10"),
        ("terminal = 310", "terminal = 3.5", "integer"),
        ("terminal = 310", "terminal = true", "should be a number"),
        ("input_register = 4", "input_register = 3", "are both on input_register 3"),
        ("input_register = 4", "input_register = 1000", "map_base"),
        ("discrete_input = 0", "scale = -1\ndiscrete_input = 0", "means nothing"),
        ("terminal = 310", "module = 1\nterminal = 310", "means nothing"),
        ("scale = 0.1", "scale = 0,1", "with a point"),
        ("scale = 0.1", 'scale = "0,1"', "decimal point"),
        ("scale = 0.1", "scale = 0", "can't be 0"),
        ("counts = [0, 4095]", "offset = 1\ncounts = [0, 4095]", "Remove it"),
        ("0x8000", "0x80000", "does not fit"),
        ("signal = [0, 5]", "signal = [5, 0]", "[lowest, highest]"),
        ("signal = [0, 5]", "signal = 5", "like [0, 10]"),
        ('unit = "°C"', 'unit = "C"', "Did you mean '°C'?"),
        ('"9 µV/(W/m²)"', '"9 µA/(W/m²)"', "is not volts per W/m²"),
        ('sensor = "pyranometer"', 'unit = "W"\nsensor = "pyranometer"', "reads in 'W/m²'"),
        ('"0.3 K"', '"0.3 V"', "can't be converted"),
        ('"t_{inlet,supply,room,globe}"', '"t_{inlet,supply,room,globe"', "can't be a name"),
        ('"t_wall_{mid,side}_{top,bottom}"', '"t wall_{a,b}_{1..2}"', "can't be a name"),
        ('name = "wind_speed"', 'name = ""', "can't be a name"),
        ('name = "wind_speed"', 'name = "daylight"', "already the name of a sensor"),
        ('name = "wind_speed"', 'name = "hour"', "makes a channel named 'hour' itself"),
        ('name = "wind_speed"', 'name = "time"', "reserved"),
        ("default = 19", "default = 50", "above its range, 5 °C to 30 °C"),
        ("default = 19, min = 5,", "default = 19,", "is missing"),
        ('"safety_limit", unit', '"safety_limt", unit', "Did you mean 'safety_limit'?"),
        ('default = "dusk_sensor"', 'default = "dusk"', "dusk_sensor"),
        ('["dusk_sensor", "pyranometer"]', '"dusk_sensor"', "list in brackets"),
        ('"24 h"', '"24 x"', "not a duration"),
        ('"2 h", min', '"2 h", unit = "h", min', "times are in seconds", "recharging ="),
        ("plc_t_wall > safety_limit", "plc_t_wal > safety_limit", "Did you mean 'plc_t_wall'?"),
        ("plc_t_wall > safety_limit", "plc_t_wall > irradiance_min", "Correct a `unit`"),
        ("daylight_source ==", "daylight_sorce ==", "Did you mean 'daylight_source'?"),
        ("== 'dusk_sensor'", "== 'dusk_sensr'", "Did you mean 'dusk_sensor'?"),
        ("held(plc_t_outdoor >", "held(t_outdoor >", "Did you mean 'plc_t_outdoor'?"),
        ("held(plc_t_outdoor >", "held(average(plc_t_outdoor, 60) >", "has no average()"),
        ("previous(recharging)", "recharging", "use previous(store_in_use)"),
        ('"switch_up", then = "open"', '"switch_up", then = "opne"', "Did you mean 'open'?"),
        ('when = "switch_up"', 'when = ""', "is empty"),
        ('when = "switch_up"', "when = 5", "text in quotes"),
        ('when = "switch_up", ', "", "needs `when`"),
        ('when = "switch_up"', 'when = "daylight"', "Compare it"),
        ('["off", "on"]', '["off", "off"]', "different words"),
        ('["off", "on"]', '["off", "auto"]', "Choose another word"),
        ('safe = "off"', 'safe = "of"', "Did you mean 'off'?"),
        ("coil = 1,", "coil = 0,", "are both on coil 0"),
        ("coil = 1, safe = false", "coil = 1, safe = 5", "true or false"),
        ("coil = 1, safe = false", "coil = 1", "needs `safe`"),
        ("mean('flux_*')", "mean('flx_*')", "no channel matches"),
        ("mean('flux_*')", "p_lost / area", "a cycle: flux → p_lost → flux"),
        ("mean('t_column_*')", "mean('wind_*')", "Correct a `unit`"),
        ('g_vertical", unit = "W"', 'g_vertical", unit = "kW"', "or multiply by 0.001"),
        ('g_vertical", unit = "W"', 'g_vertical", unit = "Wh"', "Correct `unit`."),
    ],
    "coupler": [
        ("ST-3424", "ST-3442", "Did you mean"),
        ("module = 2", "module = 9", "1 to 6", "terminal = 1"),
        ("module = 2", "module = 5", "is for thermocouple, not for a voltage"),
        ("module = 2", "module = 4", "is an output module"),
        (
            'sensor = "thermocouple"',
            'cold_junction = 20\ntype = "K"\nsensor = "thermocouple"',
            "gives °C by itself",
        ),
        ('sensor = "pt100"', 'convert = "host"\nsensor = "pt100"', "gives °C by itself"),
        ('"500 W"', '"500 w"', "Did you mean 'W'?"),
        ('"0.25 m²"', '"0.25 squares"', "not a unit"),
        ("then = 0 }", "then = 120 }", "outside its range: 0 to 100"),
        ("span = [0, 100] }", "span = [0, 50] }", "should cover"),
        (", span = [0, 100] }", " }", "needs `span`"),
        ("season == 'summer'", "season == summer", "in quotes"),
        ("rise = {", "fan_starts = {", "makes a channel named 'fan_starts' itself"),
        ('"t_film > 80"', '"previous(rise)  and true"', "Compare it"),
    ],
    "plc": [
        ('instrument = "plc", coil = 1', "coil = 1", "instrument: is missing"),
        ("scale = 0.1", "scale = 0.001", "90 does not fit", "[parameters.setpoint]"),
        ("holding_register = 0", "input_register = 0", "only a coil", 'instrument = "plc"'),
    ],
    "keysight": [
        ("terminal = 107", "terminal = 115", "also take terminal 115", "terminal = 105"),
        ("shunt = 250", "", "use 121 to 122", "terminal = 107"),
        ("[0, 0.6]", "[0.6, 0]", "lowest power comes first"),
        (
            'cold_junction = "t_ref"',
            'convert = "instrument"\ncold_junction = "t_ref"',
            "Remove the key",
        ),
        ('type = "T"', 'convert = "host"\ntype = "T"', "needs `cold_junction`"),
        ('type = "T"', 'span = [0, 1]\ntype = "T"', "has no such key"),
    ],
}
CASES = [(sample, case) for sample, cases in MISTAKES.items() for case in cases]


@pytest.mark.parametrize(("sample", "case"), CASES, ids=[f"{s}: {c[2]}" for s, c in CASES])
def test_one_mistake_gives_one_message(problems, texts, path, sample, case):
    old, new, fix, *blamed = case
    [problem] = problems(sample, (old, new))
    assert fix in problem
    assert problem.startswith(f"{path}:")
    line = int(problem.removeprefix(f"{path}:").partition(":")[0])
    if blamed:
        assert path.read_text(encoding="utf-8").split("\n")[line - 1].startswith(blamed[0])
    else:
        assert line == texts[sample].partition(old)[0].count("\n") + 1


def test_mistakes_are_told_together_in_the_order_of_the_file(problems):
    told = problems(
        "wall",
        ("scan_period =", "scan_perod ="),
        ('unit = "°C"', 'unit = "C"'),
        ("terminal = 310", "terminal = 307"),
        ("plc_t_wall > safety_limit", "plc_t_wal > safety_limit"),
        ("previous(recharging)", "recharging"),
    )
    causes = ["unknown key", "not a unit", "are both on", "unknown name", "a cycle"]
    assert len(told) == len(causes)
    assert all(cause in problem for cause, problem in zip(causes, told, strict=True))


def test_a_second_logger_at_the_same_address_is_refused(problems):
    twin = '[instruments.twin]\ndriver = "34970A"\naddress = "ASRL3::INSTR"\n'
    [problem] = problems("keysight", extra=twin)
    assert "also the address of 'daq'" in problem


def test_lines_are_right_after_awkward_strings(problems):
    awkward = (
        'description = """two\n[lines] = # "quoted"""" # "\ntitle = \'\'\'a\'\'\'\'\nbogus = 1\n'
    )
    [problem] = problems("keysight", ("[instruments", awkward + "[instruments"))
    assert ":4: bogus" in problem
