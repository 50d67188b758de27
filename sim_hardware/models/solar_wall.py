"""A glazed PCM store that preheats the fresh air of a test cell (Basecq, 2015).

The `true_` totals close two balances:

    store:  received − lost − to_air − to_cell = stored
    cell:   to_air + to_cell + convector − cell_lost = cell_stored
"""

import math

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.scene_weather import choose_weather
from thermorig.sim_hardware.models.solar_wall_info import (
    COLUMN_PROBES,
    SOLAR_WALL,
    TUBE_PROBES,
    ZONES,
    SolarWallSettings,
)
from thermorig.sim_hardware.models.stepped import SteppedModel
from thermorig.sim_hardware.models.store_design import design_store
from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.actuators import Actuator, Travel
from thermorig.sim_hardware.physics.facade import Exposure, Facade, Outdoors
from thermorig.sim_hardware.physics.glazing_loss import DoubleGlazing
from thermorig.sim_hardware.physics.glazing_optics import Cover
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.probes import Probes
from thermorig.sim_hardware.physics.room import Room, RoomDesign
from thermorig.sim_hardware.physics.shading import Recess
from thermorig.sim_hardware.physics.store import ColumnGroup, PcmStore
from thermorig.sim_hardware.physics.store_column import HEIGHT, LEVEL_HEIGHT, LEVELS, WIDTH
from thermorig.sim_hardware.physics.sun import Site

LA_ROCHELLE = Site(46.12, -0.93)

_MID_COLUMNS = (3, 4, 5, 6)
_SIDE_COLUMNS = (0, 1, 2, 7, 8, 9)
_WALL_WIDTH = 10 * WIDTH
_WALL_AREA = _WALL_WIDTH * HEIGHT
_OVERHANG_GAP = 0.10
_CELL_VOLUME = 2.6 * 1.6 * 2.2
_CELL_AREA = 21.7
_EXTRACT_DUCT_AREA = math.pi / 4 * 0.1**2
_FIRST_LIGHT_ELEVATION_DEG = -3.0
_DAYLIGHT_VOLTS = 3.0
# The column group and the height of each zone's sensors.
_PLACES = {
    "mid_top": (0, HEIGHT - 0.23),
    "mid_bottom": (0, 0.15),
    "side_top": (1, HEIGHT - 0.23),
    "side_bottom": (1, 0.15),
}


class SolarWall(SteppedModel):
    def __init__(self, scene: Scene, settings: SolarWallSettings) -> None:
        self._settings = settings
        weather = choose_weather(scene, LA_ROCHELLE, settings.sky)
        self._exposure = Exposure(
            _design_facade(settings), weather, scene.start.timestamp(), settings.step
        )
        outdoors, absorbed = self._exposure.after(0)
        self._glazing = DoubleGlazing(HEIGHT, absorber_emissivity=settings.emissivity)
        self._store = _build_store(settings)
        self._cell = Room(
            _design_cell(settings), settings.initial_temperature, _vapour_pressure(outdoors)
        )
        self._shutter = Travel(settings.shutter_travel, 0.0)
        self._bypass = Travel(settings.bypass_travel, 1.0)
        self._convector = Actuator()
        super().__init__(
            SOLAR_WALL,
            scene,
            settings,
            min(self._store.longest_step, self._cell.longest_step),
            parts={
                "store": self._store,
                "cell": self._cell,
                "shutter": self._shutter,
                "bypass": self._bypass,
                "convector": self._convector,
            },
        )
        self._probes = _place_probes(self._store)
        self._fluxmeters = {
            f"flux_{zone}": group * LEVELS + int(height / LEVEL_HEIGHT)
            for zone, (group, height) in _PLACES.items()
        }
        self._under_plenum = int(self._store.groups[0].front[-1])
        self._store_energy_at_start = self._store.network.energy
        self._cell_energy_at_start = self._cell.network.energy

        self.signals.update(
            t_inlet=settings.initial_temperature,
            t_supply=settings.initial_temperature,
            v_extract=(settings.flow + settings.infiltration) / 3600 / _EXTRACT_DUCT_AREA,
        )
        self._publish_positions()
        self._publish(outdoors, self._front_flux(outdoors, 0.0 * absorbed, shutter=0.0))

    def tick(self) -> None:
        commands, jammed = self.commands, self.jammed
        up, down = commands["shutter_up"] > 0.5, commands["shutter_down"] > 0.5
        changed = False
        if up and down:
            self.signals["true_shutter_both_phases"] += 1
            changed = True
        if "shutter" in jammed:
            self._shutter.hold()
        elif self._shutter.drive(up, down):
            changed = True
        if "bypass" in jammed:
            self._bypass.hold()
        elif self._bypass.drive(commands["bypass_open"] > 0.5, commands["bypass_close"] > 0.5):
            changed = True
        if "convector" in jammed:
            self._convector.hold()
        else:
            self._convector.follow(1.0 if commands["convector"] > 0.5 else 0.0)
        if changed:
            self._publish_positions()
            self.revision += 1
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        settings, signals, step = self._settings, self.signals, self._step
        outdoors, absorbed = self._exposure.after(self._steps_taken)
        shutter = self._shutter.take_mean(step)
        through_store = 1 - self._bypass.take_mean(step)
        convector = self._convector.take_mean(step) * settings.convector_power
        absorbed = absorbed * shutter
        for _ in range(self._substeps):
            flux = self._front_flux(outdoors, absorbed, shutter)
            self._move_heat(step / self._substeps, outdoors.t_air, flux, through_store, convector)
        self._cell.renew_air(
            step, settings.flow + settings.infiltration, _vapour_pressure(outdoors)
        )
        signals["true_incident"] += outdoors.global_vertical * _WALL_AREA * step
        signals["true_absorbed"] += float(absorbed.dot(self._store.front_areas)) * step
        signals["true_convector"] += convector * step
        self._publish(outdoors, flux)

    def _front_flux(self, outdoors: Outdoors, absorbed: Floats, shutter: float) -> Floats:
        """Net W/m² into each patch of the absorber."""
        t_front = self._store.network.temperatures[self._store.front]
        coefficient, t_sink = self._glazing.loss(
            float(t_front.dot(self._store.front_areas)) / _WALL_AREA,
            outdoors.t_air,
            outdoors.t_sky,
            outdoors.wind_speed,
            (1 - shutter) * self._settings.shutter_resistance,
        )
        return absorbed - coefficient * (t_front - t_sink)

    def _move_heat(
        self, seconds: float, t_outdoor: float, flux: Floats, through_store: float, convector: float
    ) -> None:
        settings, signals, t_room = self._settings, self.signals, self._cell.t_air
        rate = air.capacity_rate(settings.flow * through_store, t_outdoor)
        ventilation = air.capacity_rate(settings.flow + settings.infiltration, t_outdoor)
        t_inlet = self._cross_plenum(rate, t_outdoor)
        t_supply, from_cell = self._store.advance(seconds, flux, rate, t_inlet, t_room)
        to_air = rate * (t_supply - t_outdoor)
        lost = self._cell.advance(seconds, t_outdoor, ventilation, to_air - from_cell, convector)

        net = float(flux.dot(self._store.front_areas)) * seconds
        signals["true_received" if net > 0 else "true_lost"] += abs(net)
        signals["true_to_air"] += to_air * seconds
        signals["true_to_cell"] -= from_cell * seconds
        signals["true_cell_lost"] += lost * seconds
        signals["t_inlet"], signals["t_supply"] = t_inlet, t_supply

    def _cross_plenum(self, rate: float, t_outdoor: float) -> float:
        """The top of the absorber warms the air before the tubes do. Returns its temperature."""
        network = self._store.network
        kept = math.exp(-self._settings.plenum_conductance / rate) if rate > 0 else 0.0
        rise = (1 - kept) * (network.temperatures.item(self._under_plenum) - t_outdoor)
        network.heat[self._under_plenum] -= rate * rise
        return t_outdoor + rise

    def _publish_positions(self) -> None:
        signals, bypass = self.signals, self._bypass.value
        signals["true_shutter_position"] = self._shutter.value
        signals["true_bypass_position"] = bypass
        signals["bypass_is_open"] = float(bypass == 1.0)
        signals["bypass_is_closed"] = float(bypass == 0.0)

    def _publish(self, outdoors: Outdoors, flux: Floats) -> None:
        signals, cell = self.signals, self._cell
        self._probes.read_into(signals, self._store.temperatures())
        for name, patch in self._fluxmeters.items():
            signals[name] = flux.item(patch)
        signals["plc_t_wall"] = signals["t_wall_side_top"]  # it guards the hottest place
        signals["plc_t_supply"] = signals["t_supply"]
        signals["plc_t_room"] = signals["t_room"] = cell.t_air
        signals["t_globe"] = cell.t_globe
        signals["rh_room"] = cell.humidity_percent
        signals["plc_t_outdoor"] = signals["t_outdoor"] = outdoors.t_air
        signals["plc_irradiance"] = signals["g_vertical"] = outdoors.global_vertical
        signals["g_horizontal"] = outdoors.global_horizontal
        signals["g_diffuse"] = outdoors.diffuse_horizontal
        signals["rh_outdoor"] = outdoors.humidity_percent
        signals["wind_speed"] = outdoors.wind_speed
        signals["wind_direction"] = outdoors.wind_direction_deg
        is_light = outdoors.sun_elevation_deg > _FIRST_LIGHT_ELEVATION_DEG
        signals["daylight"] = _DAYLIGHT_VOLTS if is_light else 0.0
        signals["true_stored"] = self._store.network.energy - self._store_energy_at_start
        signals["true_cell_stored"] = cell.network.energy - self._cell_energy_at_start


def _vapour_pressure(outdoors: Outdoors) -> float:
    return outdoors.humidity_percent / 100 * air.saturation_pressure(outdoors.t_air)


def _design_facade(settings: SolarWallSettings) -> Facade:
    recess = Recess(
        _WALL_WIDTH,
        HEIGHT,
        settings.azimuth,
        settings.reveal_depth,
        settings.overhang_depth,
        _OVERHANG_GAP,
    )
    return Facade(
        Cover(),
        recess,
        settings.absorptance,
        settings.solar_factor,
        settings.albedo,
        zones=(_MID_COLUMNS, _SIDE_COLUMNS),
        bands=LEVELS,
    )


def _design_cell(settings: SolarWallSettings) -> RoomDesign:
    return RoomDesign(
        _CELL_VOLUME,
        settings.cell_loss_coefficient * _CELL_AREA,
        settings.cell_air_capacity,
        settings.cell_lining_capacity,
        settings.cell_lining_conductance,
        settings.convector_lag,
    )


def _build_store(settings: SolarWallSettings) -> PcmStore:
    groups = (
        ColumnGroup(len(_MID_COLUMNS), settings.central_air_share, outer_sides=0),
        ColumnGroup(len(_SIDE_COLUMNS), 1 - settings.central_air_share, outer_sides=2),
    )
    return PcmStore(
        design_store(settings), groups, settings.initial_temperature, insulated_front=False
    )


def _place_probes(store: PcmStore) -> Probes:
    probes = {}
    for zone in ZONES:
        group, height = _PLACES[zone]
        nodes = store.groups[group]
        probes[f"t_wall_{zone}"] = store.probe(nodes.front, height)
        for n in range(TUBE_PROBES[zone]):
            probes[f"t_tube_{zone}_{n + 1}"] = store.tube_air_probe(group, n // 2, height)
        for n in range(COLUMN_PROBES[zone]):
            probes[f"t_column_{zone}_{n + 1}"] = store.probe(nodes.fins[:, 2 * n + 1], height)
    return Probes(probes)
