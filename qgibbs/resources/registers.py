"""What the qubits are for."""

from collections import Counter
from functools import cache

from qgibbs.gates.routine import Routine
from qgibbs.sampler.chain import Chain
from qgibbs.sampler.step import Step

REGISTERS = ("system", "label", "time", "ancilla", "work")


def step_registers(chain: Chain) -> dict[Step, dict[str, int]]:
    """Of the local steps. A qubit with several uses goes to the first of them in `REGISTERS`."""

    @cache
    def clock(routine: Routine) -> frozenset[int]:
        found = set(routine.clock)
        for call in routine.calls:
            if inner := clock(call.routine):
                places = routine.places(call)
                found.update(places[qubit] for qubit in inner)
        return frozenset(found)

    def registers(step: Step) -> dict[str, int]:
        (inputs, outputs, _), routine = step.encoding.registers, step.encoding._routine()
        ancillas = set(range(outputs, routine.width))
        work = set(range(routine.width, routine.width + routine.work))
        time = clock(routine) & (ancillas | work)
        sizes = inputs, outputs - inputs, len(time), len(ancillas - time), len(work - time)
        return dict(zip(REGISTERS, sizes, strict=True))

    return {step: registers(step) for step in chain.every_step}


def chain_registers(chain: Chain, steps: dict[Step, dict[str, int]]) -> dict[str, int]:
    """The layers share their ancillas, so they are named as the widest layer uses them."""
    widest = max(chain.layers, key=lambda layer: chain.ancillas[layer[-1]].stop)
    sizes: Counter[str] = Counter()
    for step in widest:
        sizes.update(steps[step.local])
    return {**sizes, "system": chain.start.num_qubits}
