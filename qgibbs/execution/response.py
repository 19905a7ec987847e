"""What `Sampler.response` returns: a correlation in time, as circuits, values and a spectrum."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qgibbs.errors import InputError, quoted, require_seed
from qgibbs.execution.averages import require_counts
from qgibbs.execution.estimate import guarded
from qgibbs.execution.result import Result
from qgibbs.execution.run import RunOptions
from qgibbs.gates.circuits import BYTES_PER_GATE, to_circuit
from qgibbs.gates.routine import Routine
from qgibbs.gates.synthesis import controlled_letter
from qgibbs.hamiltonians.structure import factors_of
from qgibbs.oracles.propagator import Propagator
from qgibbs.resources.planned import Planned
from qgibbs.simulation.correlations import Heisenberg
from qgibbs.simulation.thermodynamics import LARGEST_DIAGONALISED, Exact
from qgibbs.support.arrays import Matrix, Reals
from qgibbs.support.deadline import time_limited
from qgibbs.support.display import Displayed
from qgibbs.support.limits import require_memory

if TYPE_CHECKING:  # it imports Aer
    from qgibbs.execution.responding import Simulated

MOST_TIMES = 10_000
_PARTS = ("real", "imaginary")
_WINDOW = 3  # standard deviations of its bell curve up to the longest time, where 1% is left
_FREQUENCIES = 801
_ROUNDING = 1e-9  # of the longest time


class ResponseSpectrum(NamedTuple):
    """The outcome of `Response.spectrum`. `exact` has the same window, and is None if not known."""

    frequencies: Reals
    values: Reals
    exact: Reals | None


@dataclass(frozen=True, eq=False, repr=False)
class Response(Displayed):
    """<A(t)B> in the prepared state, where A(t) = e^{iHt}Ae^{−iHt}. Get it from `Sampler.response`.

    It is simulated when `values` is first read, so a system of any size has its `circuits`.

    Attributes:
        times: In the inverse units of H, and without beta.
        trotter_error: How far the product formula moves any of the values.
        trotter_basis: If ``"measured"`` on the whole system, that is a bound in the Gibbs state.
            Else it is ``"extrapolated"`` from a probe.
    """

    a: SparsePauliOp
    b: SparsePauliOp
    times: Reals
    trotter_error: float
    trotter_basis: str
    _propagator: Propagator
    _planned: Planned
    _target: Exact
    _run: Callable[..., Result]
    _options: RunOptions

    @property
    def values(self) -> Matrix:
        """Complex, and one for each time."""
        return self._found.values

    @property
    def errors(self) -> Reals:
        """The standard error of each value, which is 0 where nothing was sampled.

        It leaves out `trotter_error`, and the state's distance from the Gibbs state. That can move
        a value by twice the distance, times the norms of A and B.
        """
        return self._found.errors

    @property
    def engine(self) -> str | None:
        """That prepared the state. None for counts that you gave."""
        return self._found.engine

    @cached_property
    def exact(self) -> Matrix | None:
        """In the Gibbs state and under the exact evolution. It is known up to 10 qubits."""
        if self.a.num_qubits > LARGEST_DIAGONALISED:
            return None
        later = Heisenberg(self._target.hamiltonian, self.a.to_matrix())
        return later.traces(self.b.to_matrix() @ self._target.matrix, self.times)

    def circuits(self, *, seed: int | None = None) -> list[QuantumCircuit]:
        """A Hadamard test for each time, for each pair of strings of A and B, and for each part.

        Each prepares the state, and measures one bit. Its ``metadata`` have the ``time``, the
        ``part``, which is ``"real"`` or ``"imaginary"``, and a ``weight``. That part of the value
        is the sum of weight·(P(0) − P(1)) over its circuits, which `read` works out.

        Args:
            seed: For the jumps that a random schedule draws.
        """
        require_seed(seed)
        chain, sweeps, size = self._planned.chain, self._planned.plan.sweeps, self.a.num_qubits
        evolutions = [self._propagator.routine(time) for time in self.times]
        each = len(_PARTS) * len(self.a) * len(self.b)
        gates = each * sum(chain.counts(sweeps).size + x.counts.size for x in evolutions)
        task = f"{each * len(self.times):,} circuits of {gates:,} gates in all"
        require_memory(BYTES_PER_GATE * gates, task, "give fewer times, or single strings")

        random, found = np.random.default_rng(seed), []
        prepared, evolved = chain.circuit(sweeps, random), [*map(to_circuit, evolutions)]
        for index, part, weight, first, second in self._tests():
            is_drawn = chain.schedule == "random"
            circuit = chain.circuit(sweeps, random) if is_drawn else prepared.copy()
            circuit.add_register(ClassicalRegister(1, "outcome"))
            circuit.h(size)  # the first ancilla, which has been reset
            circuit.compose(to_circuit(controlled(second, size)), range(size + 1), inplace=True)
            circuit.compose(evolved[index], range(size), inplace=True, copy=False)
            circuit.compose(to_circuit(controlled(first, size)), range(size + 1), inplace=True)
            if part:
                circuit.sdg(size)
            circuit.h(size)
            circuit.measure(size, 0)
            time = float(self.times[index])
            circuit.metadata = {"time": time, "part": _PARTS[part], "weight": weight}
            found.append(circuit)
        return found

    def read(self, counts: Sequence[Mapping[str, int]]) -> Response:
        """The same response with the values that were measured.

        Args:
            counts: Of each of `circuits()` in turn, as Qiskit's ``get_counts()`` gives them.
        """
        from qgibbs.execution.responding import Simulated

        tests = list(self._tests())
        if not isinstance(counts, Sequence) or len(counts) != len(tests):
            raise InputError(f"give a list with the counts of each of the {len(tests):,} circuits")
        values, variances = np.zeros(len(self.times), dtype=complex), np.zeros(len(self.times))
        for (index, part, weight, *_), outcomes in zip(tests, counts, strict=True):
            require_counts(outcomes, 1)
            mean = 2 * outcomes.get("0", 0) / (shots := sum(outcomes.values())) - 1
            values[index] += 1j**part * weight * mean
            variances[index] += (weight * guarded(math.sqrt((1 - mean**2) / shots), 2, shots)) ** 2
        found = Simulated(values, np.sqrt(variances), None, "the counts that you gave")
        vars(measured := replace(self))["_found"] = found
        return measured

    def spectrum(self, frequencies: ArrayLike | None = None) -> ResponseSpectrum:
        """S(ω) = Re ∫ e^{iωt}<A(t)B> dt, which peaks where B raises the energy by ω.

        A bell curve damps the values towards the longest time T, which gives each line the standard
        deviation 3/T. Unless the times run from −T to T, those between 0 and the longest stand for
        both signs. That is exact if A is B, and else gives the mean of the spectra of <A(t)B> and
        <B(t)A>.

        Args:
            frequencies: In the units of H. By default they span all that the times resolve.
        """
        times, places = np.unique(self.times, return_index=True)
        longest, sides = max(times[[0, -1]], key=abs), 1
        if abs(times[0] + times[-1]) > _ROUNDING * abs(longest):
            is_used = times * np.sign(longest) >= -_ROUNDING * abs(longest)
            times, places, sides = times[is_used], places[is_used], 2
        if len(times) < 2 or (sides == 2 and np.abs(times).min() > _ROUNDING * abs(longest)):
            raise InputError(
                "a spectrum needs times from 0 on, or from -T to T; try numpy.linspace(0, 10, 101)"
            )
        if frequencies is None:
            frequencies = np.pi / np.diff(times).max() * np.linspace(-1, 1, _FREQUENCIES)
        omega = read_numbers("frequencies", frequencies)
        window = sides * np.exp(-((_WINDOW * times / longest) ** 2) / 2)

        def transformed(values: Matrix) -> Reals:
            damped = window * values[places]
            return np.array(
                [np.trapezoid(np.exp(1j * x * times) * damped, times).real for x in omega]
            )

        exact = None if self.exact is None else transformed(self.exact)
        return ResponseSpectrum(omega, transformed(self.values), exact)

    def plot(self) -> Any:
        """A Matplotlib figure of the values against time, and of any spectrum."""
        return self._draw()

    def __repr__(self) -> str:
        return f"<Response: {self.a.num_qubits} qubits, {len(self.times):,} times>"

    @cached_property
    def _found(self) -> Simulated:
        from qgibbs.execution.responding import simulated

        with time_limited(self._options.time_limit, "simulating the response", "give fewer times"):
            return simulated(self.a, self.b, self.times, self._propagator, self._run, self._options)

    def _tests(self) -> Iterator[tuple[int, int, float, dict[int, str], dict[int, str]]]:
        """The time's index, the part, the weight, and the letters of a string of A and one of B."""
        of_a, of_b = ([*zip(x.coeffs.real, factors_of(x), strict=True)] for x in (self.a, self.b))
        for index, (x, first), (y, second), part in itertools.product(
            range(len(self.times)), of_a, of_b, range(len(_PARTS))
        ):
            yield index, part, float(x * y), first, second


def controlled(letters: Mapping[int, str], size: int) -> Routine:
    """A Pauli string under a control that follows the system's qubits."""
    body = [x for qubit, letter in letters.items() for x in controlled_letter(letter, size, qubit)]
    return Routine(size + 1, body)


def read_numbers(name: str, given: ArrayLike) -> Reals:
    listed = list(given) if isinstance(given, Iterator) else given
    try:
        found = np.atleast_1d(np.array(listed))
    except ValueError:  # its rows differ in length
        found = np.zeros(0)
    if (
        found.ndim != 1
        or found.dtype.kind not in "iuf"
        or not (len(found) and np.isfinite(found).all())
    ):
        raise InputError(
            f"{name} must be finite real numbers, such as numpy.linspace(0, 10, 101), not "
            f"{quoted(given)}"
        )
    if len(found) > MOST_TIMES:
        raise InputError(f"{len(found):,} {name} are over the limit of {MOST_TIMES:,}; give fewer")
    return found.astype(float)
