"""The command `show`."""

from argparse import Namespace

from qgibbs.cli.inputs import read_hamiltonian
from qgibbs.hamiltonians.ensemble import grand_canonical
from qgibbs.reports.document import Document
from qgibbs.reports.records import hamiltonian_record
from qgibbs.reports.views.hamiltonian import hamiltonian_view


def show(arguments: Namespace) -> tuple[Document, int]:
    reading = grand_canonical(read_hamiltonian(arguments), arguments.chemical_potential)
    if arguments.json:  # either form can be huge, so only one is made
        return Document("", [], hamiltonian_record(reading)), 0
    return hamiltonian_view(reading), 0
