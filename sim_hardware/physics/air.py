"""Properties of air at atmospheric pressure."""

import math

ZERO_CELSIUS = 273.15
SPECIFIC_HEAT = 1005.5
CONDUCTIVITY = 0.0257


def density(temperature: float) -> float:
    return 353.0 / (temperature + ZERO_CELSIUS)


def capacity_rate(flow_m3h: float, temperature: float) -> float:
    """ṁ·c_p in W/K, of a volume flow measured at `temperature`."""
    return flow_m3h / 3600 * density(temperature) * SPECIFIC_HEAT


def saturation_pressure(temperature: float) -> float:
    """Over water, in Pa: the Magnus formula."""
    return 610.94 * math.exp(17.625 * temperature / (temperature + 243.04))
