"""Parts that the physics models are built from. SI units, with temperatures in °C."""
