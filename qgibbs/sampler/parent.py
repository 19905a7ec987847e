"""The parent Hamiltonian of the purified Gibbs state, as a block-encoding."""

from collections.abc import Iterator

from qiskit.quantum_info import SparsePauliOp

from qgibbs.encodings import BlockEncoding, gram, lcu, pauli_sum
from qgibbs.encodings.embedding import Embedded
from qgibbs.errors import InputError, TooLargeError, require_positive
from qgibbs.filters import Series, fit_series, s_minus
from qgibbs.filters.fit import MOST_NODES, NODE_COUNTS, Band, usual_alpha
from qgibbs.filters.weights import Filter, s_c
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.structure import scaled, width_bound
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.base import Simulator
from qgibbs.oracles.jumps import JumpsLike, read_jumps
from qgibbs.sampler.reweigh import reweigh
from qgibbs.support.scalars import native_arguments, read_beta

_HALVINGS = 20  # of the Trotter step


@native_arguments
def parent_hamiltonian(
    hamiltonian: HamiltonianLike,
    beta: float | None = None,
    *,
    temperature: float | None = None,
    jumps: JumpsLike = "XYZ",
    error: float = 0.01,
) -> BlockEncoding:
    """Encode the parent Hamiltonian of the purified Gibbs state (Section 4.2.1):

        Σ (S_c[A] ⊗ S_c[A]* − S_c[D] ⊗ I − I ⊗ S_c[D]*).

    The sum runs over the jumps A, with D = S⁻[A]†S⁻[A], and S_c has the filter 1/(2cosh(ν/4)). This
    is the discriminant of the coherent Lindbladian with the Glauber filter. Its top eigenvalue is
    0, for the purified Gibbs state, and its gap is the Lindbladian's.

    It acts on twice the qubits of H. The first half evolves under H and the second under its
    complex conjugate, as in `qgibbs.reference.Reference.purified_state`.

    Args:
        hamiltonian: H without the factor β, as for `qgibbs.compile`.
        beta, temperature: The inverse temperature, or the temperature in its place.
        jumps: Letters, which stand for a jump on every site, or Pauli sums.
        error: A bound on all that this function adds, in operator norm. It chooses the series and
            the evolution itself, so the result's `error` is no larger.

    >>> import numpy as np
    >>> from qgibbs.sampler import parent_hamiltonian
    >>> parent = parent_hamiltonian("Z0", beta=1, jumps="X")
    >>> print(np.linalg.eigvalsh(parent.matrix()).round(2) + 0)
    [-0.61 -0.5  -0.11  0.  ]
    """
    beta = read_beta(beta, temperature)
    require_positive("error", error)
    energies = scaled(load(hamiltonian), beta)
    proposed = read_jumps(jumps, energies.num_qubits)
    if any(jump.oracle is not None for jump in proposed):
        raise InputError(
            "the parent Hamiltonian needs each jump's conjugate; give them as Pauli sums"
        )
    operators = [operator for jump in proposed for operator in jump.operators]

    # A jump of weight w turns errors of the two series into about 3w²·theirs and 5w²·theirs.
    allowed = error / 16 / sum(float(abs(each.coeffs).sum()) ** 2 for each in operators)
    minus, central = (_series(f, width_bound(energies), allowed) for f in (s_minus, s_c))
    for halvings in range(_HALVINGS):
        step = max(minus.spacing, central.spacing) / 2 ** (halvings + 1)
        parents = (
            lcu(_terms(operators, energies, minus, central, step, order)) for order in (2, 4)
        )
        if accurate := [each for each in parents if each.error <= error]:
            return min(accurate, key=lambda each: each.counts().cx)
    raise TooLargeError(f"no product formula is known to be within error={error:g}; raise it")


def _series(f: Filter, width: float, allowed: float) -> Series:
    alpha = usual_alpha(f, Band(width))
    for nodes in NODE_COUNTS:
        series = fit_series(f, bandwidth=width, nodes=nodes, alpha=alpha)
        if series.error(width) <= allowed:
            return series
    raise TooLargeError(
        f"no series of {MOST_NODES} times is accurate enough over energies {width:.3g}/beta apart; "
        "raise error, or lower beta"
    )


def _terms(
    operators: list[SparsePauliOp],
    energies: SparsePauliOp,
    minus: Series,
    central: Series,
    step: float,
    order: int,
) -> Iterator[tuple[complex, BlockEncoding]]:
    size = energies.num_qubits
    first, second = (
        ProductFormula(each, max_step=step, order=order)
        for each in (energies, energies.conjugate())
    )

    def halves(operator: SparsePauliOp, formula: Simulator, start: int) -> list[BlockEncoding]:
        """S_c[A] and S_c[D]. Real filters turn the conjugates of H and A into theirs."""
        jump, sites = pauli_sum(operator, "jump"), tuple(range(start, start + size))
        decay = gram(reweigh(jump, minus, formula))
        return [
            Embedded(reweigh(each, central, formula), sites, 2 * size) for each in (jump, decay)
        ]

    for operator in operators:
        moves, decays = halves(operator, first, 0)
        mirrored_moves, mirrored_decays = halves(operator.conjugate(), second, size)
        yield from [(1, moves @ mirrored_moves), (-1, decays), (-1, mirrored_decays)]
