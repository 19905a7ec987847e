"""What `thermodynamics` returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qgibbs.errors import require_choice
from qgibbs.execution.engines import descriptions
from qgibbs.hamiltonians.reading import Reading
from qgibbs.reports.document import Document, Record
from qgibbs.reports.views.answers import QUANTITIES, thermodynamics_view
from qgibbs.simulation.thermodynamics import Spectrum
from qgibbs.studies.quadrature import BARS, Integration, Quadrature
from qgibbs.studies.scan import Figures
from qgibbs.support.arrays import Reals
from qgibbs.support.display import Displayed
from qgibbs.support.files import header
from qgibbs.verify.verdicts import Verdict

_OF_A_POINT = ("verdict", "engine", "epsilon", "shots", "sweeps", "qubits", "total_cx")


@dataclass(frozen=True, eq=False)
class Thermodynamics(Displayed):
    """The outcome of `thermodynamics`. Boltzmann's constant is 1, and logarithms are natural.

    Each error is the sum of the parts that `error_parts` has for `log_z`. It is an estimate and no
    bound, and is seldom reached. Each exact value is None where the spectrum of H is not known.

    Attributes:
        log_z: Of Z = tr e^{−βH}, with the constant of H and any −μN, and in any fixed sector.
        free_energy, entropy: −log Z/β, and log Z + β·`energy`.
        error_parts: ``"sampling"`` is two standard errors. ``"quadrature"`` is for the temperatures
            between the points. ``"bias"`` is for the states' distances from the Gibbs state.
        verdict: The weakest among the points. Where one claims nothing, its bias is taken to be the
            most that it can be.
        points: What `records` gives.
    """

    hamiltonian: str
    beta: float
    precision: float
    verdict: str
    log_z: float
    log_z_error: float
    exact_log_z: float | None
    free_energy: float
    free_energy_error: float
    exact_free_energy: float | None
    entropy: float
    entropy_error: float
    exact_entropy: float | None
    energy: float
    energy_error: float
    exact_energy: float | None
    error_parts: Mapping[str, float]
    notes: tuple[str, ...]
    points: tuple[Mapping[str, Any], ...] = field(repr=False)

    @classmethod
    def _of(
        cls,
        name: str,
        reading: Reading,
        integration: Integration,
        spectrum: Spectrum | None,
        quadrature: Quadrature,
        points: Sequence[Figures],
        data: Reals,
        errors: Reals,
        biases: Reals,
        coarseness: float,
    ) -> Thermodynamics:
        """Every quantity is linear in the quadrature's data, which have these errors and biases."""
        hot, rows = math.log(integration.problem.dimension), []

        def parts(weights: Reals, scale: float = 1.0) -> dict[str, float]:
            return {
                "sampling": BARS * float(np.linalg.norm(weights * errors)),
                "quadrature": scale * coarseness,
                "bias": float(np.abs(weights) @ biases),
            }

        for point, integral, own in zip(
            points, quadrature.weights, np.eye(len(data))[2:], strict=True
        ):
            beta = point["beta"]
            forms = (
                (1, -integral),
                (-1 / beta, integral / beta),
                (1, beta * own - integral),
                (0, own),
            )
            row: Record = {"beta": beta, "temperature": 1 / beta}
            for quantity, (factor, weights) in zip(QUANTITIES, forms, strict=True):
                row[quantity] = factor * hot + float(weights @ data)
                row[f"{quantity}_error"] = sum(parts(weights, abs(factor)).values())
                row[f"exact_{quantity}"] = spectrum and getattr(spectrum, quantity)(beta)
            if spectrum is None and not point["exact_energy_error"]:
                row["exact_energy"] = point["exact_energy"]
            rows.append(row | {x: point[x] for x in _OF_A_POINT})

        verdict = Verdict.weakest(each["verdict"] for each in points)
        doubtful = (x for x in points if not Verdict(x["verdict"]).is_within)
        notes = [f"At beta {x['beta']:.3g}: {x['notes'][0]}" for x in doubtful if x["notes"]]
        found = cls(
            hamiltonian=name,
            precision=integration.precision,
            verdict=verdict.value,
            **{x: y for x, y in rows[-1].items() if x not in (*_OF_A_POINT, "temperature")},
            error_parts=parts(quadrature.weights[-1]),
            notes=(*reading.notes, *notes),
            points=tuple(rows),
        )
        return found._remembering(spectrum=spectrum)

    def records(self) -> list[dict[str, Any]]:
        """One flat dictionary for each temperature that was run, as `pandas.DataFrame` takes them.

        Each has the four quantities there with their errors and exact values, and its sampler's
        `verdict`, `engine`, `epsilon`, `shots`, `sweeps`, `qubits` and `total_cx`.
        """
        return [dict(each) for each in self.points]

    def plot(self, quantity: str = "free_energy", *, ax: Any = None) -> Any:
        """Draw the points against temperature with their errors, and the exact values as a line.

        Args:
            quantity: ``"free_energy"``, ``"entropy"``, ``"log_z"`` or ``"energy"``.
            ax: The Matplotlib axes to draw on. By default they are those of a new figure.

        Returns:
            The axes.
        """
        from qgibbs.reports.plots import own_axes
        from qgibbs.reports.plots.answers import draw_quantity

        require_choice("quantity", quantity, QUANTITIES)
        draw_quantity(axes := own_axes(ax), self.points, quantity, self._recalled("spectrum"))
        return axes

    def _document(self) -> Document:
        record = {"verdict": self.verdict} | header("qgibbs-thermodynamics") | vars(self)
        return thermodynamics_view(record, descriptions())
