"""What the qubits are for."""

from collections import Counter

from qgibbs.recipes.chain import Chain
from qgibbs.sampler.step import Step

REGISTERS = ("system", "label", "time", "ancilla", "work")


def step_registers(chain: Chain) -> dict[Step, dict[str, int]]:
    """Of the local steps."""
    counted = {step: Counter(step._roles()) for step in chain.every_step}
    return {step: {name: sizes[name] for name in REGISTERS} for step, sizes in counted.items()}


def chain_registers(chain: Chain, steps: dict[Step, dict[str, int]]) -> dict[str, int]:
    """The layers share their ancillas, so they are named as the widest layer uses them."""
    widest = max(chain.layers, key=lambda layer: chain.ancillas[layer[-1]].stop)
    sizes: Counter[str] = Counter()
    for step in widest:
        sizes.update(steps[step.local])
    return {**sizes, "system": chain.start.num_qubits}
