"""A Hamiltonian as it was understood, in a form that can be read back."""

from qgibbs.hamiltonians.labels import dense_labels, sparse_labels
from qgibbs.hamiltonians.numbering import in_words
from qgibbs.hamiltonians.reading import Reading
from qgibbs.reports.document import Document, Section
from qgibbs.reports.views.plans import counted

_WIDEST_DENSE = 32  # qubits


def hamiltonian_view(reading: Reading) -> Document:
    """A term a line, with all its digits. All else is a comment."""
    operator = reading.terms
    size, numbers = operator.num_qubits, [f"{x:+}" for x in operator.coeffs.real.tolist()]
    sizes = f"{counted(size, 'qubit')} and {counted(len(numbers), 'term')}"
    remarks = [f"{sizes}, read as {reading.format}"]
    if reading.modes and not any(in_words(reading.modes) in each for each in reading.notes):
        remarks.append(f"These are {in_words(reading.modes)}.")
    labels = sparse_labels(operator)
    if size <= _WIDEST_DENSE:
        remarks.append("Labels have qubit 0 rightmost, as in Qiskit.")
        labels = [f"{x}  # {y}" for x, y in zip(dense_labels(operator), labels, strict=True)]
    elif size - 1 not in operator.codes.indices:
        labels[0] = f"{labels[0]} I{size - 1}".removeprefix("I ")  # or the size would be lost
    width = max(map(len, numbers))
    lines = (f"{number:<{width}} {label}" for number, label in zip(numbers, labels, strict=True))
    comments = (f"# {each}" for each in (*remarks, *reading.notes))
    return Document("", [Section("", [], [*comments, *lines])], {})
