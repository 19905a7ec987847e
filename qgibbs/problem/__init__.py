"""What a Gibbs state is wanted of, and the neighbourhoods and probes that are cut from it."""
