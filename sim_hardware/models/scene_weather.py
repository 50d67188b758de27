"""The weather of a scene: its file if it names one, and otherwise the built-in climate."""

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.recorded_weather import RecordedWeather
from thermorig.sim_hardware.models.table_weather import TableWeather
from thermorig.sim_hardware.physics.climate import Climate, Sky
from thermorig.sim_hardware.physics.epw_file import read_epw
from thermorig.sim_hardware.physics.epw_weather import EpwWeather
from thermorig.sim_hardware.physics.sun import Site
from thermorig.sim_hardware.physics.weather import Weather


def scene_site(scene: Scene, default_site: Site) -> Site:
    return Site(
        default_site.latitude if scene.latitude is None else scene.latitude,
        default_site.longitude if scene.longitude is None else scene.longitude,
        scene.altitude,
    )


def choose_weather(scene: Scene, default_site: Site, sky: Sky) -> Weather:
    if scene.weather_file is not None:
        file = read_epw(scene.weather_file)
        if scene.boundary is not None:  # the file then only says where the sun was
            return RecordedWeather(file.site, scene.start.timestamp(), scene.boundary)
        return EpwWeather(file)
    site = scene_site(scene, default_site)
    if scene.boundary is not None:
        return RecordedWeather(site, scene.start.timestamp(), scene.boundary)
    if scene.weather_table is not None:
        return TableWeather(site, scene.start, scene.weather_table)
    return Climate(site, scene.seed, sky)
