"""The Keysight 34970A, 34972A and DAQ970A."""

import math
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import Any, NamedTuple

from thermorig.sim_hardware.instruments.scpi.device import Wait
from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.keysight_cards import SLOTS, Cards
from thermorig.sim_hardware.instruments.scpi.keysight_format import (
    Fields,
    format_readings,
    format_time,
)
from thermorig.sim_hardware.instruments.scpi.keysight_multifunction import Multifunction
from thermorig.sim_hardware.instruments.scpi.keysight_settings import (
    SPEC,
    Setting,
    channel_settings,
)
from thermorig.sim_hardware.instruments.scpi.logger import Logger, wire_probes
from thermorig.sim_hardware.instruments.scpi.meter import Meter, Sweep
from thermorig.sim_hardware.instruments.scpi.parameters import (
    ChannelList,
    Parameters,
    channel_list,
    choice,
    expect,
    number,
    only,
    split_channels,
    switch,
)
from thermorig.sim_hardware.instruments.scpi.scanner import Reading, Trigger
from thermorig.sim_hardware.instruments.scpi.setup import FUNCTION_PATTERNS, Setup
from thermorig.sim_hardware.instruments.scpi.syntax import block
from thermorig.sim_hardware.wiring import LoggerWiring
from thermorig.sim_hardware.world import World


class _Mainframe(NamedTuple):
    maker: str
    serial_and_firmware: str
    capacity: int
    queue_length: int


_MAINFRAMES = {
    "34970A": _Mainframe("HEWLETT-PACKARD", "0,13-2-2", 50_000, 10),
    "34972A": _Mainframe("Agilent Technologies", "MY49018071,1.16-1.12-02-02", 50_000, 20),
    "DAQ970A": _Mainframe(
        "Keysight Technologies", "MY12345678,A.02.04-00.16-11.29-00.02-02-01", 100_000, 20
    ),
}
_SOURCES = ("IMMediate", "BUS", "EXTernal", "TIMer", "ALARm1", "ALARm2", "ALARm3", "ALARm4")
_FIELD_NODES = {"unit": "UNIT", "time": "TIME", "channel": "CHANnel", "alarm": "ALARm"}
_ENDLESS_COUNT = "9.90000200E+37"


class Keysight(Logger):
    def __init__(self, wiring: LoggerWiring, world: World) -> None:
        self._wiring = wiring
        self._world = world
        mainframe = _MAINFRAMES[wiring.model]
        self._maker = wiring.maker or mainframe.maker
        self._cards = Cards(wiring.cards, Setup(junction=wiring.default_junction))
        probes = wire_probes(wiring, world, self._cards.setups)
        floats_away = bool(wiring.open_volts_overload)
        super().__init__(
            Meter(
                SPEC,
                world,
                probes,
                wiring.card_celsius,
                wiring.mains_hz,
                floats_away,
                {},
                is_noisy=wiring.is_noisy,
            ),
            queue_length=mainframe.queue_length,
            capacity=mainframe.capacity,
            read_stores=wiring.model != "34970A",
            functions=FUNCTION_PATTERNS,
            sources=_SOURCES,
        )
        self._multifunction = Multifunction(self._cards, self.meter, wiring.drives)
        self._sweep_for = lru_cache(maxsize=64)(partial(Sweep, self.meter, line_hz=wiring.mains_hz))
        self._sweep: Sweep | None = None
        self._reference: Sweep | None = None
        self._totalizers: list[tuple[int, int]] = []
        self._fields = Fields()
        self._recalls_state = wiring.recalls_state
        self._poses_as_34970a = False
        self._clock_at_start = world.start.replace(tzinfo=None)
        self._multifunction.add_commands(self)
        self._add_scan_commands()
        self._add_memory_commands()
        self._add_system_commands()

    def _add_scan_commands(self) -> None:
        cards, scanner = self._cards, self.scanner
        for setting in channel_settings():
            self.on(setting.pattern, partial(self._change_setting, setting))
            self.on(setting.pattern + "?", partial(self._show_setting, setting))
        self.on("[SENSe:]TEMPerature:RJUNction?", self._show_card_temperature)
        self.on("ROUTe:SCAN", self._set_scan_list)
        self.on_bare("ROUTe:SCAN?", lambda: block(f"(@{','.join(map(str, cards.scan_list))})"))
        self.on_bare("ROUTe:SCAN:SIZE?", lambda: f"{len(cards.scan_list):+d}")
        self.on("TRIGger:TIMer", self._set_timer)
        self.on_bare("TRIGger:TIMer?", lambda: f"{scanner.trigger.timer_s:+.8E}")
        self.on_bare("TRIGger:COUNt?", self._show_count)

    def _add_memory_commands(self) -> None:
        scanner = self.scanner
        self.on_bare("DATA:POINts?", lambda: f"{len(scanner.readings):+d}")
        self.on("DATA:REMove?", self._remove_exactly)
        self.on("R?", self._remove_up_to)
        self.on_bare(
            "STATus:QUEStionable:CONDition?",
            lambda: f"{scanner.overflowed << self._wiring.overflow_bit:+d}",
        )
        for field, node in _FIELD_NODES.items():
            self.on(f"FORMat:READing:{node}", partial(self._set_field, field))
            self.on_bare(f"FORMat:READing:{node}?", partial(self._show_field, field))
        self.on("FORMat:READing:TIME:TYPE", self._set_time_type)
        self.on_bare("FORMat:READing:TIME:TYPE?", lambda: "ABS" if self._fields.absolute else "REL")
        self.on("MEMory:STATe:RECall:AUTO", self._set_recall)
        self.on_bare("MEMory:STATe:RECall:AUTO?", lambda: str(int(self._recalls_state)))

    def _add_system_commands(self) -> None:
        self.on("SYSTem:CTYPe?", self._card_type)
        self.on("SYSTem:DATE", self._set_date)
        self.on("SYSTem:TIME", self._set_time)
        self.on_bare("SYSTem:DATE?", lambda: format_time(self._clock(self._world.now_s))[:10])
        self.on_bare("SYSTem:TIME?", lambda: format_time(self._clock(self._world.now_s))[11:])
        self.on_bare("SYSTem:TIME:SCAN?", lambda: format_time(self._clock(self.scanner.started_s)))
        self.on_bare("SYSTem:LFRequency?", lambda: f"{self._wiring.mains_hz:+.0f}")
        self.on_bare("SYSTem:VERSion?", lambda: "1994.0")
        self.on_bare("INSTrument:DMM:INSTalled?", lambda: "1")
        for pattern in ("SYSTem:LOCal", "SYSTem:REMote", "SYSTem:RWLock", "DISPlay:TEXT:CLEar"):
            self.on_bare(pattern, lambda: None)
        self.remember("DISPlay:TEXT", '""')
        self.remember_switch("DISPlay[:STATe]", True)
        self.remember_switch("INSTrument:DMM", True)
        self.remember_switch("ROUTe:MONitor:STATe", False)
        if self._wiring.model == "34972A":
            self.on("SYSTem:LANGuage", self._set_language)

    def identity(self) -> str:
        model = "34970A" if self._poses_as_34970a else self._wiring.model
        maker = _MAINFRAMES[model].maker if self._poses_as_34970a else self._maker
        return f"{maker},{model},{_MAINFRAMES[model].serial_and_firmware}"

    def reset(self) -> None:
        self.scanner.abort()
        self.scanner.trigger = Trigger()
        self._cards.reset()
        self._multifunction.reset()
        self._fields = Fields()
        self.remembered = {}
        self._begin_change()

    def _begin_change(self) -> None:
        self.refuse_while_scanning()
        self.scanner.clear()
        self._sweep = None

    def configure(self, function: str, parameters: Parameters) -> None:
        parameters, entries = split_channels(parameters)
        setup = SPEC.configure(self._cards.blank, function, parameters)
        channels = self._cards.resolve(
            self._or_scan_list(entries), partial(self._cards.unfit_for, setup)
        )
        self._begin_change()
        self._fields, self.scanner.trigger = Fields(), Trigger()
        self._cards.assign(dict.fromkeys(channels, setup))
        self._cards.scan_list = channels
        self._multifunction.release(channels)

    def _or_scan_list(self, entries: ChannelList | None) -> ChannelList:
        if entries is None:
            entries = tuple((channel, channel) for channel in self._cards.scan_list)
        if not entries:
            raise ScpiError(Error.EMPTY_SCAN_LIST)
        return entries

    def _channels_for(self, function: str | None, entries: ChannelList | None) -> list[int]:
        def unfit(channel: int) -> Error | None:
            if error := self._cards.unfit_to_scan(channel):
                return error
            fits = function in (None, self._cards.setups[channel].function)
            return None if fits else Error.UNFIT_CHANNEL

        channels = self._or_scan_list(entries)
        if entries is None:
            return [channel for channel, _ in channels if not unfit(channel)]
        return self._cards.resolve(channels, unfit)

    def _change_setting(self, setting: Setting, parameters: Parameters) -> None:
        parameters, entries = split_channels(parameters)
        text = only(parameters)
        setups = {
            channel: setting.change(self._cards.setups[channel], text)
            for channel in self._channels_for(setting.function, entries)
        }
        for channel, setup in setups.items():
            if error := self._cards.unfit_for(setup, channel):
                raise ScpiError(error)
        self._check_reference(setups.values())
        self._begin_change()
        self._cards.assign(setups)

    def _show_setting(self, setting: Setting, parameters: Parameters) -> str:
        parameters, entries = split_channels(parameters)
        expect(parameters, 0)
        channels = self._channels_for(setting.function, entries)
        return ",".join(setting.show(self._cards.setups[channel]) for channel in channels)

    def _show_card_temperature(self, parameters: Parameters) -> str:
        channels = self._channels_for(None, split_channels(parameters)[1])
        return ",".join(f"{self._wiring.card_celsius:+.8E}" for _ in channels)

    def _check_reference(self, setups: Collection[Setup]) -> bool:
        """Whether any of these has an external junction, which needs a reference channel."""
        external = any(setup.is_thermocouple and setup.junction == "EXT" for setup in setups)
        if external and self._cards.reference_channel() is None:
            raise ScpiError(Error.SETTINGS_CONFLICT)
        return external

    def _set_scan_list(self, parameters: Parameters) -> None:
        entries = channel_list(only(parameters))
        self.refuse_while_scanning()
        try:
            channels = self._cards.resolve(entries, self._cards.unfit_to_scan)
        except ScpiError as failure:
            if failure.error is Error.FOUR_WIRE_PARTNER:
                self._begin_change()
                self._cards.scan_list = []
            raise
        self._begin_change()
        self._cards.scan_list = channels
        self._multifunction.release(channels)

    def sweep(self) -> Sweep:
        if self._sweep is None:
            cards = self._cards
            if not cards.scan_list:
                raise ScpiError(Error.EMPTY_SCAN_LIST)
            setups = {channel: cards.setups[channel] for channel in cards.scan_list}
            self._reference = None
            if self._check_reference(setups.values()) and (channel := cards.reference_channel()):
                in_celsius = cards.setups[channel]._replace(unit="C")
                self._reference = self._sweep_for(((channel, in_celsius),))
            self._totalizers = [
                (place, channel)
                for place, channel in enumerate(setups)
                if setups[channel].function == "TOT"
            ]
            self._sweep = self._sweep_for(tuple(setups.items()))
        return self._sweep

    def measure(self, sweep: Sweep, moment: int) -> list[float]:
        reference_c = self._reference.measure(moment)[0] if self._reference else 0.0
        values = sweep.measure(moment, reference_c)
        for place, channel in self._totalizers:
            values[place] = self._multifunction.read_count(channel)
        return values

    def _set_timer(self, parameters: Parameters) -> None:
        self.change_trigger(timer_s=round(number(only(parameters), 0, 359_999, default=1.0), 3))

    def _show_count(self) -> str:
        count = self.scanner.trigger.count_
        return _ENDLESS_COUNT if count is None else f"{count:+.8E}"

    def format_readings(self, readings: Collection[Reading]) -> str:
        started = self._clock(self.scanner.started_s)
        signed = self._wiring.signs_readings
        return format_readings(readings, self._fields, self._cards.setups, started, signed)

    def _remove_exactly(self, parameters: Parameters) -> Wait:
        scanner = self.scanner
        text, *option = expect(parameters, 1, 2 if self._wiring.model == "DAQ970A" else 1)
        count = round(number(text, 1, scanner.capacity))
        waits = bool(option) and choice(option[0], "WAIT", default="") == "WAIT"

        def remove() -> str:
            if count > len(scanner.readings):
                raise ScpiError(Error.OUT_OF_RANGE)
            return self.format_readings(scanner.take(count))

        return Wait(lambda: waits and scanner.running and count > len(scanner.readings), remove)

    def _remove_up_to(self, parameters: Parameters) -> str:
        most = self.scanner.capacity
        count = round(number(expect(parameters, 0, 1)[0], 1, most, default=most))
        return block(self.format_readings(self.scanner.take(count)))

    def _set_field(self, field: str, parameters: Parameters) -> None:
        self._fields = self._fields._replace(**{field: switch(only(parameters))})

    def _show_field(self, field: str) -> str:
        return str(int(getattr(self._fields, field)))

    def _set_time_type(self, parameters: Parameters) -> None:
        type_ = choice(only(parameters), "ABSolute", "RELative")
        self._fields = self._fields._replace(absolute=type_ == "ABS")

    def _set_recall(self, parameters: Parameters) -> None:
        self._recalls_state = switch(only(parameters))

    def _set_language(self, parameters: Parameters) -> None:
        language = choice(only(parameters).strip("\"'"), "34970A", "34972A")
        self._poses_as_34970a = language == "34970A"

    def _card_type(self, parameters: Parameters) -> str:
        slot = round(number(only(parameters), 0, 9999))
        if slot not in SLOTS or self._wiring.model != "DAQ970A":
            slot = slot // 100 if slot % 100 == 0 else 0
        if slot not in SLOTS:
            raise ScpiError(Error.BAD_SLOT)
        name = self._cards.names.get(slot)
        return f"{self._maker},{name},0,1.0" if name else f"{self._maker},0,0,0"

    def _clock(self, time_s: float) -> datetime:
        """The logger's own clock, which knows neither zone nor daylight saving."""
        return self._clock_at_start + timedelta(seconds=time_s)

    def _set_date(self, parameters: Parameters) -> None:
        year, month, day = (round(number(text, 1, 2099)) for text in expect(parameters, 3))
        if year < 2000:
            raise ScpiError(Error.OUT_OF_RANGE)
        self._set_clock(year=year, month=month, day=day)

    def _set_time(self, parameters: Parameters) -> None:
        hour, minute, second = (number(text, 0, 59.999) for text in expect(parameters, 3))
        fraction, whole = math.modf(second)
        self._set_clock(
            hour=int(hour), minute=int(minute), second=int(whole), microsecond=round(fraction * 1e6)
        )

    def _set_clock(self, **parts: Any) -> None:
        now = self._clock(self._world.now_s)
        try:
            self._clock_at_start += now.replace(**parts) - now
        except ValueError:
            raise ScpiError(Error.OUT_OF_RANGE) from None

    def power_down(self) -> None:
        self.scanner.due_s = math.inf
        self._multifunction.reset()

    def power_up(self) -> None:
        self.errors.entries.clear()
        if not self._recalls_state:
            self.reset()
            return
        self._fields = Fields()
        self._multifunction.reset()
        is_daq = self._wiring.model == "DAQ970A"
        if is_daq or not self._wiring.keeps_readings:
            self.scanner.clear()
        if is_daq:
            self.scanner.abort()
        self.scanner.resume()

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "cards": self._cards.save(),
            "multifunction": self._multifunction.save(),
            "fields": list(self._fields),
            "recalls_state": self._recalls_state,
            "poses_as_34970a": self._poses_as_34970a,
            "clock_at_start": self._clock_at_start.isoformat(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._cards.restore(state["cards"])
        self._multifunction.restore(state["multifunction"])
        self._fields = Fields(*state["fields"])
        self._recalls_state, self._poses_as_34970a = (
            state["recalls_state"],
            state["poses_as_34970a"],
        )
        self._clock_at_start = datetime.fromisoformat(state["clock_at_start"])
        self._sweep = None
