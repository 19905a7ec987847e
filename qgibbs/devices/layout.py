"""Which qubits of a device hold the sites, and which are each step's ancillas."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.devices.chip import Chip
from qgibbs.devices.comb import Comb
from qgibbs.devices.embedding import bonds_of, by_sabre, embedding
from qgibbs.devices.service.calibration import Pair
from qgibbs.errors import TooLargeError
from qgibbs.gates.gathering import HOLDERS, gathering
from qgibbs.recipes.chain import Chain
from qgibbs.recipes.patches.patch import PatchStep
from qgibbs.sampler.step import Step


class Layout(NamedTuple):
    sites: list[int]
    ancillas: dict[Step, list[int]]


def lay_out(chain: Chain, hamiltonian: SparsePauliOp, chip: Chip) -> Layout:
    """Patches keep the lattice's shape where the device has it. All else is left to Sabre."""
    size = chain.start.num_qubits
    _require_room(chain, chip)
    if isinstance(chain.steps[0].local, PatchStep):
        bonds = bonds_of(hamiltonian)
        for links, nodes in (_with_gaps(bonds, chain), (bonds, size)):
            if found := embedding(links, nodes, chip):
                return _with_ancillas(chain, found[:size], found[size:], chip, {})
    return _by_sabre(chain, chip)


def around_comb(chain: Chain, comb: Comb, chip: Chip) -> Layout:
    """For a chain whose first stage is the bath cycle of this comb."""
    _require_room(chain, chip)
    baths = list(comb.baths.values())
    return _with_ancillas(chain, comb.sites, baths, chip, {chain.first.steps[0]: baths})


def step_qubits(step: Step, sites: Sequence[int], ancillas: Sequence[int]) -> list[int]:
    """Those of its local step, from the qubits of all sites and of its own ancillas."""
    own = ancillas[:-HOLDERS] if step.is_gathered else ancillas
    return [*(sites[site] for site in step.sites), *own]


def add_step(
    circuit: QuantumCircuit,
    step: Step,
    local: QuantumCircuit,
    sites: Sequence[int],
    ancillas: Sequence[int],
    *,
    resets: bool = True,
) -> None:
    """A step gathers its modes alone, as a full device gives the same ancillas to the next."""
    qubits, fans, holder = step_qubits(step, sites, ancillas), [], []
    if step.is_gathered:
        fans, holder = gathering(step.sites, len(sites)), [ancillas[-HOLDERS]]
    gather = [(x.circuit, [[*sites, *holder][q] for q in x.call.qubits]) for x in fans]
    if resets:
        circuit.reset([*qubits[len(step.sites) :], *holder])
    for part, on in [*gather, (local, qubits), *gather]:
        circuit.compose(part, on, inplace=True)


def _require_room(chain: Chain, chip: Chip) -> None:
    if (least := chain.least_qubits) > len(chip.qubits):
        raise TooLargeError(
            f"the circuit needs {least} qubits and {chip.name} has {len(chip.qubits)} "
            "working ones; use a smaller system, method=patch or a larger device"
        )


def nearest(
    group: Sequence[int], free: Collection[int], chip: Chip, liked: Collection[int] = ()
) -> int:
    """The free qubit beside the group, or better between its qubits."""

    def remoteness(qubit: int) -> tuple[float, ...]:
        hops = chip.hops[qubit, list(group)]
        error = min(chip.links.get((min(qubit, x), max(qubit, x)), 1) for x in group)
        return hops.min(), -np.sum(hops == 1), qubit not in liked, error, qubit

    return min(free, key=remoteness)


def _with_gaps(bonds: list[Pair], chain: Chain) -> tuple[list[Pair], int]:
    """The lattice with an ancilla in the middle of some bond of each patch.

    A chain becomes a longer chain, s s a s s a, which fits any device. Patches that share no site
    then share no ancilla either.
    """
    size, gaps = chain.start.num_qubits, list[Pair]()
    for sites in sorted({step.sites for step in chain.steps}, key=lambda x: (-len(x), x)):
        inside = [bond for bond in bonds if set(bond) <= set(sites)]
        serving = inside if len(sites) > 2 else [x for x in gaps if set(x) & set(sites)]
        if inside and not set(serving) & set(gaps):
            gaps.append(inside[-1])
    halves = [(site, size + index) for index, gap in enumerate(gaps) for site in gap]
    return [*(bond for bond in bonds if bond not in gaps), *halves], size + len(gaps)


def _with_ancillas(
    chain: Chain, sites: list[int], liked: list[int], chip: Chip, known: dict[Step, list[int]]
) -> Layout:
    """The nearest free qubits, for each step of any stage that has none so far."""
    ancillas, spare = dict(known), set(chip.qubits) - set(sites)
    for own, layer in ((x, layer) for x, _ in chain.stages(0) for layer in x.layers):
        free = set(spare)
        for step in sorted((x for x in layer if x not in known), key=lambda x: -len(x.sites)):
            count, group = len(own.ancillas[step]), [sites[x] for x in step.sites]
            if len(free) < count:  # a full device runs the rest of the layer afterwards
                free = set(spare)
            for _ in range(count):
                group.append(nearest(group, free, chip, liked))
                free.remove(group[-1])
            ancillas[step] = group[len(step.sites) :]
    return Layout(sites, ancillas)


def _by_sabre(chain: Chain, chip: Chip) -> Layout:
    size, ancillas = chain.start.num_qubits, chain.ancillas_within(len(chip.qubits))
    sweep = QuantumCircuit(max(each.stop for each in ancillas.values()))
    for step in chain.steps:
        add_step(sweep, step, chain.circuits[step.local], range(size), ancillas[step], resets=False)
    qubits = by_sabre(sweep, chip)
    known = {step: [qubits[x] for x in own] for step, own in ancillas.items()}
    return _with_ancillas(chain, qubits[:size], qubits[size:], chip, known)
