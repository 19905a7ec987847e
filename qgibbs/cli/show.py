"""The command `show`."""

import math
from argparse import Namespace

from qgibbs.cli.inputs import read_hamiltonian
from qgibbs.hamiltonians.ensemble import canonical, grand_canonical, read_particles, read_sector
from qgibbs.reports.document import Document
from qgibbs.reports.records import hamiltonian_record
from qgibbs.reports.views.hamiltonian import hamiltonian_view


def show(arguments: Namespace) -> tuple[Document, int]:
    reading = grand_canonical(read_hamiltonian(arguments), arguments.chemical_potential)
    if (particles := read_particles(arguments.particles)) is not None:
        states = read_sector(reading, particles).dimension
        number = f"{states:,}" if states < 10**15 else f"about 10^{math.log10(states):.0f}"
        reading = canonical(reading, particles).noting([f"Basis states with so many: {number}."])
    if arguments.json:  # either form can be huge, so only one is made
        return Document("", [], hamiltonian_record(reading) | {"particles": particles}), 0
    return hamiltonian_view(reading), 0
