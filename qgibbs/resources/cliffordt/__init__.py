"""A chain as Clifford and T gates: its circuit, and the count of that same circuit."""
