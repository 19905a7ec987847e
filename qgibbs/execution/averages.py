"""From the labels that a chain has measured to means with error bars."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qgibbs.errors import ConvergenceWarning, InputError
from qgibbs.execution.estimate import Estimate, guarded
from qgibbs.execution.measurement import bit_table
from qgibbs.planner.readout import BIAS_SHARE, ReadoutPlan
from qgibbs.resources.prices import BATCHES, MEMORIES_IN_BATCH
from qgibbs.simulation.mpdo.thermal import swing
from qgibbs.support.arrays import Indices, Reals, student_factor
from qgibbs.support.display import Displayed
from qgibbs.verify.verdicts import Verdict

_DISAGREEING = 2.5  # times their bars; sound chains scatter so widely a few times in a million


@dataclass(frozen=True, eq=False)
class Averages(Displayed):
    """The outcome of `Sampler.sample` and of `qgibbs.averages`.

    Attributes:
        engine: What ran: ``"operator"`` or ``"trajectories"``. None for counts that you gave.
        sweeps, chains: The sweeps that were read in each chain, and the number of chains.
        energy: The mean of H over all of them, and `energy_error` its standard error, which counts
            the autocorrelation. Two error bars cover the chain's true mean 95% of the time.
        observables: An `Estimate` for each that was given, by its name.
        autocorrelation: The sweeps that are worth one independent reading of the energy.
        bias: A forecast of how far the steps' approximations move the energy, which `energy_error`
            leaves out. `biases` has the same for the observables.
        bias_basis: ``"computed"`` from the whole system's matrices, but for an allowance for the
            leak; or ``"extrapolated"`` from a probe. Neither is a bound.
        epsilon: That of the plan which the reading steps are from.
        is_long_enough: If False, the error bars may be too narrow, and the `notes` say why.
        exact_energy, exact_energy_error: As in `Result`.
        readings: The energy as each sweep read it, with a row for each chain.
    """

    engine: str | None
    sweeps: int
    chains: int
    energy: float
    energy_error: float
    observables: Mapping[str, Estimate]
    autocorrelation: float
    bias: float
    biases: Mapping[str, float]
    bias_basis: str
    epsilon: float
    is_long_enough: bool
    notes: tuple[str, ...]
    readings: Reals = field(repr=False)
    exact_energy: float | None = None
    exact_energy_error: float = 0.0


@dataclass(frozen=True)
class Scoring:
    """All that it takes to read a chain's labels, as plain data. Circuits and jobs store it.

    Attributes:
        names: Of the observables. In the other lists the energy comes before them.
        scores: For each measured step in turn, what each value of its label counts for.
        weights, offsets: An observable is its offset, plus its weight on each of those scores.
        swings: The most by which a change of one site moves each.
        biases, variances, memories, basis: As in `ReadoutForecast`.
        verdict: Of the sweeps that run before any is read.
    """

    sweeps: int
    names: list[str]
    scores: list[list[float]]
    weights: list[list[float]]
    offsets: list[float]
    swings: list[float]
    biases: list[float]
    variances: list[float]
    memories: list[float]
    basis: str
    epsilon: float
    verdict: str

    @classmethod
    def of(
        cls, planned: ReadoutPlan, names: Iterable[object], sweeps: int, verdict: str
    ) -> Scoring:
        readout, (biases, variances, memories, basis) = planned.readout, planned.forecast
        return cls(
            sweeps=sweeps,
            names=[str(each) for each in names],
            scores=[list(map(float, each)) for each in readout.scores if each],
            weights=readout.weights.tolist(),
            offsets=readout.questions.offsets.tolist(),
            swings=[swing(each) for each in readout.questions.observables],
            biases=biases.tolist(),
            variances=variances.tolist(),
            memories=memories.tolist(),
            basis=basis,
            epsilon=planned.epsilon,
            verdict=verdict,
        )

    def labels(self, counts: Mapping[str, int]) -> Indices:
        """By chain, sweep and measured step, from outcomes with the first bit rightmost."""
        sizes = [len(each).bit_length() - 1 for each in self.scores]
        require_counts(counts, self.sweeps * sum(sizes))
        bits = bit_table(counts)[:, ::-1].reshape(len(counts), self.sweeps, -1)
        places = np.concatenate([2 ** np.arange(each, dtype=np.int16) for each in sizes])
        labels = np.add.reduceat(bits * places, np.cumsum([0, *sizes[:-1]]), axis=2)
        return np.repeat(labels, list(counts.values()), axis=0)

    def readings(self, labels: Indices) -> Reals:
        """By observable, chain and sweep."""
        found = np.multiply.outer(self.offsets, np.ones(labels.shape[:2]))
        for step, (scores, weights) in enumerate(
            zip(self.scores, np.transpose(self.weights), strict=True)
        ):
            rows = np.flatnonzero(weights)
            found[rows] += np.multiply.outer(weights[rows], np.take(scores, labels[..., step]))
        return found

    def averages(self, labels: Indices, engine: str | None = None) -> Averages:
        """Where an `engine` ran, only the first chain counts, and the others are its witnesses."""
        every = self.readings(labels)
        readings = every[:, :1] if engine else every
        count, means = readings[0].size, readings.mean(axis=(1, 2))
        errors, length = self._errors(readings)
        scatter = readings.var(axis=(1, 2))
        times = np.divide(
            count * errors**2, scatter, out=np.ones(len(means)), where=scatter > 1e-24
        )
        bars = errors * student_factor(max(2, count // length))
        bars = guarded(bars, np.array(self.swings), count)

        is_short = np.zeros(len(means), dtype=bool)
        # Many chains are a batch each, and need no length if they settle before they are read.
        if readings.shape[1] < BATCHES or not Verdict(self.verdict).is_within:
            seen = 1 if self.basis == "computed" else times.clip(1)
            is_short = length < MEMORIES_IN_BATCH * np.maximum(seen, self.memories)
        expected = np.sqrt(np.divide(self.variances, count))
        widest = np.minimum(expected, np.abs(self.weights).sum(axis=1))
        if engine:
            own = [self._errors(every[:, [chain]])[0] for chain in range(every.shape[1])]
            between = every.mean(axis=2).std(axis=1, ddof=1)
            usual = guarded(np.sqrt(np.mean(np.square(own), axis=0)), np.array(self.swings), count)
            is_short |= between > _DISAGREEING * usual + 1e-12
            widest = np.maximum(widest, between)
        is_short &= np.array(self.swings) > 0
        bars = np.where(is_short, np.maximum(bars, widest), bars)

        energy, *others = map(Estimate, means.tolist(), bars.tolist())
        return Averages(
            engine=engine,
            sweeps=self.sweeps,
            chains=readings.shape[1],
            energy=energy.value,
            energy_error=energy.error,
            observables=dict(zip(self.names, others, strict=True)),
            autocorrelation=float(times[0]),
            bias=self.biases[0],
            biases=dict(zip(self.names, self.biases[1:], strict=True)),
            bias_basis=self.basis,
            epsilon=self.epsilon,
            is_long_enough=not is_short.any(),
            notes=tuple(self._doubts(is_short, np.maximum(bars, expected))),
            readings=readings[0],
        )

    def _errors(self, readings: Reals) -> tuple[Reals, int]:
        """Standard errors from the scatter of the means of batches, and the sweeps in a batch."""
        count, chains, _ = readings.shape
        length = max(1, self.sweeps // math.ceil(BATCHES / chains))
        whole = readings[..., self.sweeps % length :]
        batches = whole.reshape(count, -1, length).mean(axis=2)
        scatter = batches.var(axis=1, ddof=min(1, batches.shape[1] - 1))
        return np.sqrt(scatter * length / readings[0].size), length

    def _doubts(self, is_short: np.ndarray, bars: Reals) -> list[str]:
        def listed(chosen: np.ndarray) -> str:
            first, *rest = np.array(["the energy", *self.names], dtype=object)[chosen]
            return str(first) + f" and {len(rest):,} more" * bool(rest)

        doubts = []
        if not Verdict(self.verdict).is_within:
            doubts.append(
                f"The sampler's verdict is {self.verdict}, so the chain may not have settled "
                "before it was read, which no error bar shows."
            )
        if is_short.any():
            needed = BATCHES * MEMORIES_IN_BATCH * np.array(self.memories)[is_short].max()
            doubts.append(
                f"The chain is too short to tell the error of {listed(is_short)}, so its bar is "
                f"only a rough guess. Use at least {max(needed, 4 * self.sweeps):,.0f} sweeps, or "
                "jumps that mix faster, as jumps=auto may find."
            )
        if (is_biased := np.array(self.biases) > 2 * BIAS_SHARE * bars + 1e-12).any():
            doubts.append(
                f"The steps' bias in {listed(is_biased)} is forecast to be about as large as its "
                "error bar, which leaves it out, or larger. Lower epsilon, or raise any radius."
            )
        return doubts


def require_counts(counts: object, bits: int) -> None:
    def fits(outcome: object, times: object) -> bool:
        is_text = isinstance(outcome, str) and len(outcome) == bits and not outcome.strip("01")
        return is_text and isinstance(times, int | np.integer) and int(times) > 0

    if not (isinstance(counts, Mapping) and counts and all(fits(*x) for x in counts.items())):
        raise InputError(
            f"counts must map outcomes of {bits:,} bits to how often each occurred, as "
            "get_counts() gives them for this circuit"
        )


def warn_of(found: Averages, stacklevel: int) -> None:
    for note in found.notes:
        warnings.warn(note[0].lower() + note[1:-1], ConvergenceWarning, stacklevel=stacklevel + 1)


def averages(circuit: QuantumCircuit, counts: Mapping[str, int]) -> Averages:
    """The energy and the observables, from runs of a circuit of ``sampler.circuit(readout=...)``.

    Each shot is a chain of its own. With 20 or more, the error bars come from their scatter, and
    hold however short the chains are, provided that the sampler's verdict is within epsilon.

    Args:
        circuit: As `Sampler.circuit` gave it, or transpiled. Its metadata say what the bits mean.
        counts: Its outcomes, as Qiskit's ``get_counts()`` gives them.

    Warns:
        ConvergenceWarning: If the chains are too short to tell the errors, if they may not
            have settled, or if the steps' bias is as large as an error bar.

    >>> import qgibbs
    >>> from qiskit_aer import AerSimulator
    >>> circuit = qgibbs.compile("Z0", beta=0.5).circuit(10, readout=[])
    >>> counts = AerSimulator().run(circuit, shots=100, seed_simulator=1).result().get_counts()
    >>> found = qgibbs.averages(circuit, counts)
    >>> found.chains, abs(found.energy + 0.462) < 3 * found.energy_error
    (100, True)
    """
    stored: Any = getattr(circuit, "metadata", {}).get("readout")
    if stored is None:
        raise InputError(
            "this is no circuit that reads its chain, or OpenQASM has dropped its metadata; pass "
            "the one from sampler.circuit(sweeps, readout=[...])"
        )
    scoring = Scoring(**stored)
    warn_of(found := scoring.averages(scoring.labels(counts)), stacklevel=2)
    return found
