"""Reading observables from a run or a job after it has ended."""

import itertools
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, TooLargeError, quoted
from qgibbs.execution.estimate import Estimate, Estimates
from qgibbs.execution.states import FinalState, gibbs_state
from qgibbs.hamiltonians import HamiltonianLike, load
from qgibbs.hamiltonians.terms import Term
from qgibbs.simulation.thermodynamics import Exact
from qgibbs.support.arrays import Reals
from qgibbs.support.display import Displayed
from qgibbs.support.limits import require_memory
from qgibbs.support.progress import is_shown, progress_bar
from qgibbs.support.scalars import native

_BATCH = 512  # strings at a time
_LONGEST = 3600.0  # seconds
_FEWER = "name fewer sites, as in sites=range(0, 100, 5)"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The state that was prepared, and the Gibbs state that it stands for."""

    state: FinalState
    target: Exact

    @cached_property
    def gibbs(self) -> FinalState | None:
        return gibbs_state(self.target)

    def exact(self, operator: SparsePauliOp) -> Estimate | None:
        return None if self.gibbs is None else self.gibbs.estimate(operator)

    def table(self, letters: str, sites: list[int]) -> Estimates:
        """With a letter on each of as many different sites."""
        shape = [len(sites)] * len(letters)
        require_memory(300 * len(sites) ** len(letters), f"a table of {letters}", _FEWER)
        is_symmetric = letters[0] == letters[-1]
        choose = itertools.combinations if is_symmetric else itertools.permutations
        places = list(choose(range(len(sites)), len(letters)))
        strings = [Term(letters, tuple(sites[x] for x in each), 1) for each in places]
        indices = tuple(np.array(places, dtype=int).reshape(-1, len(letters)).T)

        def filled(entries: Reals, diagonal: float) -> Reals:
            table = np.full(shape, diagonal)
            table[indices] = table[indices[::-1] if is_symmetric else indices] = entries
            return table

        def read(state: FinalState) -> tuple[Reals, Reals]:
            values, errors = _read(state, strings)
            return filled(values, float(is_symmetric)), filled(errors, 0.0)

        own = read(self.state)
        exact = (None, None) if self.gibbs is None else read(self.gibbs)
        return Estimates(letters, tuple(sites), *own, *exact)


class Measurable(Displayed):
    """What a run's result and a device's job have in common."""

    def expectation(self, observable: HamiltonianLike) -> Estimate:
        """Tr(ρO) in the prepared state ρ, with its error and its exact value.

        Where shots were taken, the observable must be readable in the bases that were measured.

        Args:
            observable: An operator, or a Pauli expression such as ``"Z0 Z2"``.
        """
        outcome = self._outcome
        operator = load(observable, num_qubits=outcome.target.hamiltonian.num_qubits)
        return outcome.state.estimate(operator)._beside(outcome.exact(operator))

    def correlations(self, paulis: str = "ZZ", *, sites: Iterable[int] | None = None) -> Estimates:
        """The matrix of <PᵢQₖ> over the sites i and k, with errors and exact values.

        Nothing is subtracted. The diagonal holds ½<PQ + QP>, which is 1 if P is Q and else 0.

        Args:
            paulis: The letters P and Q.
            sites: By default all, in order.

        >>> import qgibbs
        >>> table = qgibbs.compile("-Z0 Z1", beta=0.5).run().correlations("ZZ")
        >>> print(table[0, 1].round(1), table.error[0, 1], table.exact[0, 1].round(4))
        0.5 0.0 0.4621
        """
        return self._outcome.table(_letters(paulis, "ZZ"), self._sites(sites))

    def magnetisations(self, pauli: str = "Z", *, sites: Iterable[int] | None = None) -> Estimates:
        """The vector of <Pᵢ> over the sites i, with errors and exact values.

        Args:
            pauli: The letter P.
            sites: By default all, in order.
        """
        return self._outcome.table(_letters(pauli, "Z"), self._sites(sites))

    magnetizations = magnetisations

    @property
    def _outcome(self) -> Outcome:
        if (outcome := self._recalled("outcome")) is None:
            raise InputError("this copy of a result keeps no state; use the one from run()")
        return outcome

    def _sites(self, sites: Iterable[int] | None) -> list[int]:
        size = self._outcome.target.hamiltonian.num_qubits
        if sites is None:
            return list(range(size))
        chosen = [native(x) for x in sites] if isinstance(sites, Iterable) else []
        are_sites = all(type(site) is int and 0 <= site < size for site in chosen)
        if not (chosen and are_sites) or len(set(chosen)) < len(chosen):
            raise InputError(
                f"sites must list different numbers from 0 to {size - 1}; for a graph, "
                "qgibbs.models.node_order tells which node has which"
            )
        return chosen


def _letters(given: str, example: str) -> str:
    if not isinstance(given, str) or not re.fullmatch("[XYZxyz]" * len(example), given):
        count = "two letters" if len(example) > 1 else "one letter"
        raise InputError(
            f"expected {count} from X, Y and Z, such as {example!r}, not {quoted(given)}; "
            "expectation() takes any other observable"
        )
    return given.upper()


def _read(state: FinalState, strings: Sequence[Term]) -> Reals:
    """The values and the errors. The first batch tells how long all will take."""
    found, start = np.zeros((2, len(strings))), time.perf_counter()
    with progress_bar("reading observables", total=len(strings), shown=is_shown(None)) as advance:
        for first in range(0, len(strings), _BATCH):
            found[:, first : first + _BATCH] = state.each(strings[first : first + _BATCH])
            seconds = (time.perf_counter() - start) * len(strings) / _BATCH
            if not first and seconds > _LONGEST:
                raise TooLargeError(f"this table would take about {seconds:.2g} s; {_FEWER}")
            advance(_BATCH)
    return found
