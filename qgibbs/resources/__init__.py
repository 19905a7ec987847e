"""What a chain costs, from gates to physical qubits, read without unrolling a circuit."""
