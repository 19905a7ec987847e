"""Whether a chain ends within epsilon of the Gibbs state, whoever planned it."""
