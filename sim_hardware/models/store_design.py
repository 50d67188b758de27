"""From `sim.` settings to the PCM store that two models share."""

from thermorig.sim_hardware.models.settings import StoreSettings
from thermorig.sim_hardware.physics.network import PhaseChangeMaterial
from thermorig.sim_hardware.physics.store import StoreDesign, rt31
from thermorig.sim_hardware.physics.store_column import Filling


def design_store(settings: StoreSettings) -> StoreDesign:
    curve = rt31(
        settings.latent_heat, settings.specific_heat, settings.hysteresis, settings.melting_shift
    )
    material = PhaseChangeMaterial(curve, settings.liquid_conductivity_factor)
    return StoreDesign(
        Filling(material, settings.pcm_mass, settings.pcm_conductivity),
        settings.loss_coefficient,
        settings.rise_conductance,
        settings.mixing_conductance,
    )
