"""The chemical potential. Jumps change the particle number, so fermions are grand canonical."""

from dataclasses import replace

from qgibbs.errors import InputError, require_finite
from qgibbs.hamiltonians.fermions import conserves_number, number_operator
from qgibbs.hamiltonians.reading import Reading
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.terms import tidied


def grand_canonical(reading: Reading, chemical_potential: float | None) -> Reading:
    """H − μN, with the notes that say so. Spins with no μ stay as they are."""
    if reading.chemical_potential is not None:  # it is a sampler's, and has the term already
        return reading
    if chemical_potential is not None:
        require_finite("chemical_potential", chemical_potential)
    elif not reading.is_fermionic:
        return reading
    terms, mu = reading.terms, float(chemical_potential or 0)
    if reading.is_fermionic:
        mapping = "Fermions are mapped by Jordan-Wigner: qubit p is the occupation of mode p."
    elif conserves_number(terms.operator):
        mapping = "N counts the qubits in |1>, which are particles only if H is by Jordan-Wigner."
    else:
        raise InputError(
            "a chemical potential needs a particle number, but H does not conserve the number of "
            "qubits in |1>; give H as fermions (FCIDUMP, a FermionOperator, hubbard:2) or mapped "
            "by Jordan-Wigner, or drop it"
        )
    if mu:
        number = number_operator(terms.num_qubits)
        terms = tidied(SparseTerms.joined([terms, number.with_coeffs(-mu * number.coeffs)]))
    spans = f"The state spans all particle numbers, and energies are of H - mu N at mu = {mu:g}."
    notes = (spans, mapping, *reading.notes)
    return replace(reading, terms=terms, chemical_potential=mu, notes=notes)
