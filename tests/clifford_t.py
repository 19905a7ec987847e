"""Reading circuits of Clifford and T gates."""

CLIFFORD_T = {"cx", "h", "s", "sdg", "t", "tdg", "x", "y", "z"}


def layers(circuit):
    """The depth in all that is no Clifford gate."""
    return circuit.depth(lambda each: each.name in ("t", "tdg", "rz", "measure", "reset"))
