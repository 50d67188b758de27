"""Compressed air through evacuated tubes in series, outdoors (Tatsidjodoung, 2014).

The `true_` totals close one balance: absorbed − to_air − radiated − convected − link_lost = stored.
"""

import math

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.scene_weather import choose_weather, scene_site
from thermorig.sim_hardware.models.solar_air_collector_info import (
    SOLAR_AIR_COLLECTOR,
    TUBE_PROBES,
    SolarAirCollectorSettings,
)
from thermorig.sim_hardware.models.stepped import SteppedModel
from thermorig.sim_hardware.physics.actuators import Lag, saturate
from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.evacuated_tubes import (
    ABSORBER,
    AIR_SPECIFIC_HEAT,
    EvacuatedTubes,
    Flows,
    Surroundings,
    TubeDesign,
)
from thermorig.sim_hardware.physics.facade import Exposure, Outdoors
from thermorig.sim_hardware.physics.smooth_day import SmoothDay
from thermorig.sim_hardware.physics.sun import Site
from thermorig.sim_hardware.physics.tube_optics import TubeOptics
from thermorig.sim_hardware.physics.weather import Weather

CHAMBERY = Site(45.64, 5.87)
KG_S_PER_NM3_H = 1.293 / 3600

_LARGEST_FLOW_NM3_H = 12.0
_ANEMOMETER_START = 4 / 3.6
# A probe reads the absorber beside it once the air's ṁ·c_p falls to about this, in W/K.
_PROBE_CONDUCTANCE = 0.02
_TOTALS = tuple(f"true_{name}" for name in Flows._fields)


class SolarAirCollector(SteppedModel):
    def __init__(self, scene: Scene, settings: SolarAirCollectorSettings) -> None:
        self._settings = settings
        self._exposure = Exposure(
            design_optics(settings),
            _choose_weather(scene, settings),
            scene.start.timestamp(),
            settings.step,
        )
        outdoors, (incident, _) = self._exposure.after(0)
        self._tubes = EvacuatedTubes(
            design_tubes(settings),
            settings.initial_temperature + ZERO_CELSIUS,
            outdoors.t_air + ZERO_CELSIUS,
        )
        self._flow = Lag(settings.compressor_lag)
        super().__init__(
            SOLAR_AIR_COLLECTOR,
            scene,
            settings,
            self._tubes.longest_step(_LARGEST_FLOW_NM3_H * KG_S_PER_NM3_H),
            parts={"tubes": self._tubes, "flow": self._flow},
        )
        self._energy_at_start = self._tubes.energy
        last = settings.tubes - 1
        self._probed = {name: min(tube, last) for tube, name in enumerate(TUBE_PROBES)}
        self._probed["t_outlet"] = last
        self._publish(outdoors, float(incident), mass_flow=0.0)

    def tick(self) -> None:
        if "compressor" in self.jammed:
            self._flow.hold()
        else:
            demand = self.commands["flow_demand"] if self.commands["compressor"] > 0.5 else 0.0
            self._flow.follow(saturate(demand, 0.0, _LARGEST_FLOW_NM3_H))
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        signals, seconds = self.signals, self._step / self._substeps
        outdoors, sun = self._exposure.after(self._steps_taken)
        incident, absorbed = sun.tolist()
        t_air, t_sky = outdoors.t_air + ZERO_CELSIUS, outdoors.t_sky + ZERO_CELSIUS
        around = Surroundings(incident, absorbed, t_air, t_sky, outdoors.wind_speed)
        mass_flow = self._through_tubes(self._flow.take_mean(self._step))
        t_inlet = t_air + self._settings.inlet_rise
        for _ in range(self._substeps):
            flows = self._tubes.advance(seconds, mass_flow, t_inlet, around)
            for name, power in zip(_TOTALS, flows, strict=True):
                signals[name] += power * seconds
        self._publish_pressure()
        self._publish(outdoors, incident, mass_flow)

    def _through_tubes(self, flow_nm3_h: float) -> float:
        """The first tube bears the most pressure, so its cap is the one that lets the air out."""
        return 0.0 if self.signals["true_cap_off"] else flow_nm3_h * KG_S_PER_NM3_H

    def _publish_pressure(self) -> None:
        settings, signals = self._settings, self.signals
        drop, signals["true_fittings_share"] = self._tubes.pressure_drop(
            self._through_tubes(self._flow.value), settings.atmosphere * 1e3
        )
        signals["flow"], signals["pressure"] = self._flow.value, drop / 1e3
        if signals["pressure"] > settings.burst_pressure:
            signals["true_cap_off"], signals["pressure"] = 1.0, 0.0

    def _publish(self, outdoors: Outdoors, incident: float, mass_flow: float) -> None:
        signals, tubes = self.signals, self._tubes
        stillness = math.exp(-mass_flow * AIR_SPECIFIC_HEAT / _PROBE_CONDUCTANCE)
        for name, tube in self._probed.items():
            t_air, t_mouth = tubes.air.item(tube, -1), tubes.temperatures.item(tube, 0, ABSORBER)
            signals[name] = t_air + stillness * (t_mouth - t_air) - ZERO_CELSIUS
        signals["t_ambient"] = outdoors.t_air
        signals["t_inlet"] = outdoors.t_air + (1 - stillness) * self._settings.inlet_rise
        signals["g_horizontal"] = outdoors.global_horizontal
        signals["g_diffuse"] = outdoors.diffuse_horizontal
        signals["rh_ambient"] = outdoors.humidity_percent
        wind = outdoors.wind_speed
        signals["wind_speed"] = wind if wind >= _ANEMOMETER_START else 0.0
        signals["true_g_plane"] = incident
        hottest = float(tubes.temperatures[:, :, ABSORBER].max())
        signals["true_t_absorber_max"] = hottest - ZERO_CELSIUS
        signals["true_stored"] = tubes.energy - self._energy_at_start


def design_optics(settings: SolarAirCollectorSettings) -> TubeOptics:
    return TubeOptics(settings.tilt, settings.azimuth, settings.albedo, settings.absorptance)


def design_tubes(settings: SolarAirCollectorSettings) -> TubeDesign:
    return TubeDesign(
        settings.tubes,
        settings.pipe_diameter / 1e3,
        settings.optical_area,
        settings.emissivity,
        settings.link_conductance,
        settings.fitting_loss,
    )


def _choose_weather(scene: Scene, settings: SolarAirCollectorSettings) -> Weather:
    if settings.sky != "smooth":
        return choose_weather(scene, CHAMBERY, settings.sky)
    if scene.weather_file is not None or scene.boundary is not None:
        return choose_weather(scene, CHAMBERY, "clear")
    return SmoothDay(
        scene_site(scene, CHAMBERY),
        scene.start.timestamp(),
        settings.day_length * 3600,
        settings.day_global,
        settings.day_diffuse,
        settings.day_t_first,
        settings.day_t_last,
        settings.day_wind,
    )
