"""A reader for each way of keeping a Hamiltonian. `detection` tells which one applies."""
