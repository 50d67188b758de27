"""The model of a bench that names none: its declared network, and plausible values elsewhere."""

import math
from datetime import UTC, timedelta

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.program import Formula
from thermorig.lab.own_model.commanded import CommandedModel
from thermorig.lab.own_model.declaration import AMBIENT, Declaration
from thermorig.lab.own_model.plausible import Plausible
from thermorig.sim_hardware.models.model import ModelError, Scene
from thermorig.sim_hardware.models.settings import ModelSettings
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial, ThermalNetwork

_SHORTEST_TIME_CONSTANT_S = 0.05
_STEPS_PER_TIME_CONSTANT = 4


class DeclaredModel(CommandedModel):
    def __init__(
        self, bench: Bench, declared: Declaration, scene: Scene, settings: ModelSettings
    ) -> None:
        self._start, self._zone = scene.start.astimezone(UTC), bench.zone
        self._slots = slots = {name: symbol.slot for name, symbol in declared.symbols.items()}
        self._values = [0.0] * len(slots)
        self._formulas = {
            key: Formula(code, declared.symbols, self._values)
            for key, code in declared.codes.items()
        }
        given = settings.model_dump()
        # Nodes that hold heat come first, then those held at a temperature.
        self._holding = [name for name, n in declared.nodes.items() if n.temperature is None]
        self._nodes = [*self._holding, *(n for n in declared.nodes if n not in self._holding)]
        self._nodes.append(AMBIENT)
        self._links = list(declared.links)
        ends = [[self._nodes.index(end) for end in k.between] for k in declared.links.values()]
        self._from, self._to = np.array(ends, dtype=np.intp).reshape(-1, 2).T
        self._conductances = np.array([given[f"{name}_conductance"] for name in self._links])

        plan = NetworkPlan()
        for name in self._holding:
            _add_node(plan, name, declared.nodes[name].melting, given)
        self._network = ThermalNetwork(plan, settings.initial_temperature)
        longest_s = self._quickest_s(plan) / _STEPS_PER_TIME_CONSTANT
        parts = {" ".join(key): formula for key, formula in self._formulas.items()}
        super().__init__(
            declared.info, scene, settings, longest_s, {"network": self._network, **parts}
        )
        self._energy_at_start = self._network.energy
        self._plausible = {
            channel.sim_signal: Plausible(bench, channel, given["ambient_temperature"])
            for channel in bench.channels.values()
            if ("signal", channel.sim_signal) not in self._formulas
        }
        self._take_inputs(self.commands, 0.0)
        self._publish(0.0)

    def _quickest_s(self, plan: NetworkPlan) -> float:
        size = len(self._nodes)
        tied = sum(np.bincount(end, self._conductances, size) for end in (self._from, self._to))
        quickest_s = 1e9
        for name, capacity, conductance in zip(
            self._holding, plan.capacities, np.ravel(tied), strict=False
        ):
            quickest_s = min(quickest_s, capacity / max(conductance, 1e-30))
            if quickest_s < _SHORTEST_TIME_CONSTANT_S:
                raise ModelError(
                    f"The node '{name}' settles in {quickest_s:.2g} s, which is too quick to "
                    "simulate. Merge it with its neighbour, or give it more capacity."
                )
        return quickest_s

    def _respond(self, commands: dict[str, float]) -> None:
        heaters_w = self._take_inputs(commands, self._step)
        network, count, size = self._network, len(self._holding), len(self._nodes)
        seconds = self._step / self._substeps
        for _ in range(self._substeps if count else 0):
            flows = self._flows_w()
            gains = np.bincount(self._to, flows, size) - np.bincount(self._from, flows, size)
            network.heat += gains[:count] + heaters_w
            self.signals["true_e_in"] += float(network.heat.sum()) * seconds
            network.advance(seconds, 0.0)
        self._publish(self._step)

    def _take_inputs(self, commands: dict[str, float], dt_s: float) -> list[float]:
        """Returns each heater's power."""
        elapsed_s = self._steps_taken * self._step
        local = (self._start + timedelta(seconds=elapsed_s)).astimezone(self._zone)
        known = {
            AMBIENT: self.boundary["ambient_temperature"],
            "elapsed": elapsed_s,
            "hour": local.hour + local.minute / 60 + local.second / 3600,
        }
        self._put({**commands, **known})
        self._put(dict(zip(self._holding, self._network.temperatures.tolist(), strict=True)))
        held = self._nodes[len(self._holding) : -1]
        self._put({name: self._evaluate("temperature", name, dt_s) for name in held})
        self._held_c = [self._values[self._slots[name]] for name in (*held, AMBIENT)]
        self._shares = np.clip([self._evaluate("share", n, dt_s, 1.0) for n in self._links], 0, 1)
        return [self._evaluate("heater", name, dt_s) for name in self._holding]

    def _flows_w(self) -> Floats:
        celsius = np.concatenate((self._network.temperatures, self._held_c))
        flows = self._conductances * self._shares * (celsius[self._from] - celsius[self._to])
        return np.asarray(flows, dtype=float).reshape(-1)

    def _publish(self, dt_s: float) -> None:
        self._put(dict(zip(self._holding, self._network.temperatures.tolist(), strict=True)))
        self._put(dict(zip(self._links, self._flows_w().tolist(), strict=True)))
        for key, name in self._formulas:
            if key == "signal":
                self.signals[name] = self._evaluate(key, name, dt_s)
        for name, plausible in self._plausible.items():
            self.signals[name] = plausible.at(self._steps_taken * self._step, self.commands)
        self.signals["true_enthalpy"] = self._network.energy - self._energy_at_start

    def _put(self, values: dict[str, float]) -> None:
        for name, value in values.items():
            self._values[self._slots[name]] = value

    def _evaluate(self, key: str, name: str, dt_s: float, otherwise: float = 0.0) -> float:
        formula = self._formulas.get((key, name))
        value = formula.evaluate(dt_s) if formula else otherwise
        if not math.isfinite(value):
            raise ModelError(f"[sim]: the {key} of '{name}' has come out as no number.")
        return value


def _add_node(
    plan: NetworkPlan, name: str, melting: tuple[float, float] | None, given: dict[str, float]
) -> None:
    if f"{name}_capacity" in given:
        plan.add_node(given[f"{name}_capacity"])
        return
    mass, specific_heat = given[f"{name}_mass"], given[f"{name}_specific_heat"]
    if melting:
        curve = EnthalpyCurve(melting, (0, 1), given[f"{name}_latent_heat"], specific_heat)
        plan.add_pcm_node(PhaseChangeMaterial(curve), mass)
    else:
        plan.add_node(mass * specific_heat)
