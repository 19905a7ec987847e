"""Exact gaps, and the constructions side by side."""

from collections.abc import Iterator

from harness import Row, qgibbs, simulated

ALTERNATIVES = (
    "--construction fourier",
    "--construction phase-estimation",
    "--construction interpolated",
    "--time continuous",
)


def gaps() -> Iterator[Row]:
    """Whole exact analyses, with X, Y and Z jumps on every site.

    Those of tfim:8 must stay within 60 s and 2 GB.
    """
    for line, has_target in (
        ("tfim:8 --beta 1", True),
        ("tfim:8 --beta 1 --time continuous", True),
        ("heisenberg:8 --beta 1", False),
        ("tfim:9 --beta 1 --time continuous", False),
        ("tfim:7 --beta 1 --construction fourier", False),
        ("tfim:6 --beta 1 --construction phase-estimation", False),
        ("tfim:6 --beta 1 --construction davies", False),
    ):
        outcome = qgibbs(f"analyze {line}")
        record = outcome.record
        cells = {
            "`qgibbs analyze`": f"`{line}`",
            "gap": f"{record['gap']:.6g}",
            "balance residual": f"{record['balance_residual']:.0e}",
            **outcome.cost(),
        }
        is_cheap = outcome.seconds <= 60 and outcome.megabytes <= 2000
        yield cells, record["balance_residual"] <= 1e-10 and (is_cheap or not has_target)


def constructions() -> Iterator[Row]:
    """The gap and the CX of every construction.

    The jumps are X, Y and Z on every site, with the Glauber filter and σ = 1. Gaps are those of the
    exact maps at the default rates. CX are counted for the planned circuits, which the last three
    constructions do not have.
    """
    for line in ("tfim:3 --beta 1", "C3 --beta 3"):
        rows = qgibbs(f"analyze {line} --compare").record["comparison"]
        channels, lindbladians = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        for channel, lindbladian in zip(channels, lindbladians, strict=True):
            cells = {
                "`qgibbs analyze --compare`": f"`{line}`",
                "construction": channel["construction"],
            }
            for name, row in (("channel", channel), ("Lindbladian", lindbladian)):
                cells[f"{name}'s gap"] = f"{row['gap']:#.3g}"
                cells[f"{name}'s CX"] = "" if row["total_cx"] is None else f"{row['total_cx']:.1e}"
            yield cells, not (channel["misses_epsilon"] or lindbladian["misses_epsilon"])


def constructed() -> Iterator[Row]:
    """The other constructions, simulated gate by gate on Aer. Each must end within epsilon."""
    for option in ALTERNATIVES:
        yield simulated(f"C2 --beta 0.5 --epsilon 0.05 {option}", "aer")[1]
    yield simulated("tfim:3 --beta 1 --time continuous", "aer")[1]


def large_constructions() -> Iterator[Row]:
    """Extrapolated plans of the other constructions for tfim:100. None may have a warning."""
    for option in ALTERNATIVES:
        outcome = qgibbs(f"estimate tfim:100 --beta 1 {option}")
        record = outcome.record
        cells = {
            "`qgibbs estimate tfim:100 --beta 1`": f"`{option}`",
            "qubits": record["qubits"],
            "sweeps": f"{record['sweeps']:,}",
            "CX": f"{record['total_cx']:.1e}",
            **outcome.cost(),
        }
        yield cells, not record["plan"]["warnings"]
