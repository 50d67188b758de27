"""Building materials, and what capsules of PCM make of them (Babaharra, 2022)."""

from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Material:
    """By volume, which is how its parts mix."""

    conductivity: float
    capacity: float
    """J/(m³·K)."""
    latent: float = 0.0
    """J/m³."""
    t_melting: float = 0.0

    @classmethod
    def by_mass(
        cls,
        density: float,
        conductivity: float,
        specific_heat: float,
        latent_heat: float = 0.0,
        t_melting: float = 0.0,
    ) -> Self:
        return cls(conductivity, density * specific_heat, density * latent_heat, t_melting)

    def mixed(self, other: "Material", share: float) -> "Material":
        """With this `share` of the volume given to `other`. Only one of the two may melt."""
        return Material(
            self.conductivity + share * (other.conductivity - self.conductivity),
            self.capacity + share * (other.capacity - self.capacity),
            self.latent + share * (other.latent - self.latent),
            other.t_melting if other.latent else self.t_melting,
        )

    def with_particles(self, particles: "Material", share: float) -> "Material":
        """Spheres too far apart to touch conduct by Maxwell's rule, far below the mean."""
        own, theirs = self.conductivity, particles.conductivity
        base, lead = theirs + 2 * own, share * (own - theirs)
        return replace(
            self.mixed(particles, share), conductivity=own * (base - 2 * lead) / (base + lead)
        )


STILL_AIR = Material.by_mass(1.225, 0.026, 1001)
COPPER = Material.by_mass(8933, 400, 385)
SOLIDS = {
    "mortar": Material.by_mass(1400, 0.65, 925),
    "brick": Material.by_mass(664, 0.207, 741),
    "screed": Material.by_mass(1600, 0.85, 1000),
    "cork": Material.by_mass(400, 0.065, 1500),
    "eps": Material.by_mass(29, 0.04, 1450),
    "marble": Material.by_mass(2800, 3.5, 1000),
    "concrete": Material.by_mass(2300, 1.75, 920),
}
PCMS = {
    "octadecane": Material.by_mass(722, 0.232, 2240, 243.5e3, 28),
    "calcium-chloride": Material.by_mass(1710, 1.09, 2200, 187e3, 30),
    "paraffin": Material.by_mass(900, 0.21, 2100, 144e3, 24),
    # As printed. The commercial product's latent heat is several times this.
    "micronal": Material.by_mass(995, 0.2, 1700, 16.674e3, 26),
    "s27": Material.by_mass(1500, 0.54, 2200, 185e3, 27),
    "octadecane-30": Material.by_mass(722, 0.192, 2153, 186.5e3, 30),
}
