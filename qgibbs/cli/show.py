"""The command `show`."""

from argparse import Namespace

from qgibbs.cli.inputs import read_hamiltonian
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.reports import formats
from qgibbs.reports.hamiltonian import hamiltonian_as_text, hamiltonian_record


def show(arguments: Namespace) -> tuple[str, int]:
    reading = grand_canonical(read_hamiltonian(arguments), arguments.chemical_potential)
    if arguments.json:
        return formats.as_json(hamiltonian_record(reading)), 0
    return hamiltonian_as_text(reading), 0
