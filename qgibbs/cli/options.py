"""The flags that are keywords of the Python interface."""

Options = dict[str, tuple[type, str, str]]  # each one's type, placeholder and help

# Each is a keyword of `qgibbs.hamiltonians.load`.
READ_OPTIONS: Options = {
    "dataset": (str, "NAME", "which operator to read, if an HDF5 or JSON file holds several"),
    "convention": (
        str,
        "C",
        "how to read what the file leaves open: 4-fold or 8-fold (FCIDUMP); pauli=1, pauli=0 or "
        "pauli=-1 (QuSpin); quest (QuEST's codes); from-1 (numbered sites); or for the "
        "modes of fermions spinless, alternating (up, down, up, ...) or blocked (all up first), "
        "which may follow another, as in from-1,blocked",
    ),
}
# Each is a keyword of `qgibbs.submit`.
SUBMIT_OPTIONS: Options = {
    "shots": (int, "N", "shots for each measured basis (default 4000)"),
    "instance": (str, "NAME", "name or CRN of the IBM instance that pays"),
    "max_qpu_seconds": (
        int,
        "S",
        "refuse a job that is forecast to take longer, and have IBM stop one that does",
    ),
    "dynamical_decoupling": (bool, "", "give idle sites a pair of X pulses"),
    "readout_mitigation": (bool, "", "measure the readout's errors in the same job, and undo them"),
    "zero_noise_extrapolation": (
        bool,
        "",
        "also run with 3 and 7 times the noise, and extrapolate to none; mitigates the readout too",
    ),
    "dry_run": (bool, "", "check the job and forecast its noise, but send nothing"),
    "force": (bool, "", "send a job that is forecast to return noise"),
    "again": (bool, "", "pay for a new job although one for the same request has ended"),
}
# Each is a keyword of `qgibbs.compile`.
COMPILE_OPTIONS: Options = {
    "chemical_potential": (float, "MU", "for fermions: prepare the Gibbs state of H - MU N"),
    "particles": (
        str,
        "N",
        "fix the number of particles, which are the qubits in |1>: in all, as in 4, or with spin "
        "up and down, as in 2,2 (default: the state spans all numbers)",
    ),
    "epsilon": (float, "E", "target trace distance from the Gibbs state (default 0.02)"),
    "target": (
        str,
        "T",
        "what epsilon bounds: the whole state (global, the default) or the sites of each term "
        "(local)",
    ),
    "verify": (bool, "", "check the plan on the whole system, even if that is slow"),
    "step_error": (
        str,
        "D",
        "prove each step to be within D of an exactly balanced channel, in diamond norm, with no "
        "probe; auto finds D from epsilon. It needs --sweeps, and takes far more gates",
    ),
    "method": (
        str,
        "M",
        "how steps are built: lcu (default) from time evolutions, with coefficients that are "
        "fitted on a diagonalised probe of up to six qubits; patch from each neighbourhood's "
        "matrices; or bath, whose tuned cycles are cheap but have an error floor",
    ),
    "radius": (int, "R", "each step uses only the terms within this many bonds of its jump"),
    "jumps": (
        str,
        "J",
        "the changes that steps propose: letters for every qubit (XZ, the default for spins; +- "
        "is sigma+-), fermionic (Majorana operators and spin flips, the default for fermions), "
        "exchange (Z and swaps, the default with --particles), auto for the planner's choice, or "
        "Pauli sums: 'X0,Z0 + Y1'",
    ),
    "filter": (
        str,
        "F",
        "how a jump's change of energy decides its acceptance: glauber (default), metropolis or "
        "gaussian",
    ),
    "sigma": (
        float,
        "S",
        "the construction's energy resolution and the gaussian filter's width, in units of 1/beta "
        "(default 1)",
    ),
    "series": (
        str,
        "S",
        "how the filter is approximated: fitted (default), or integral for the paper's truncated "
        "integral",
    ),
    "reject": (str, "R", "how the reject operator is built: recursive (default), taylor or qsvt"),
    "constants": (str, "C", "the constants of the recursive reject: tuned (default) or paper"),
    "closure": (
        str,
        "C",
        "end the recursive reject so that it preserves the trace: sqrt or balanced",
    ),
    "amplified": (bool, "", "amplify each level of the recursion, as in the paper"),
    "order": (int, "N", "levels of the recursion, or terms of the Taylor series"),
    "rate": (float, "R", "factor on the probability of accepting a jump"),
    "schedule": (
        str,
        "S",
        "sweep (default) takes the jumps in turn, and random draws one for each step",
    ),
    "initial": (
        str,
        "I",
        "the starting state: mixed (default), zero, mean-field, a .qasm or .qpy circuit, a saved "
        ".json plan to continue from, or warm to run cheaper stages first",
    ),
    "construction": (
        str,
        "C",
        "how jumps are balanced: coherent (default), fourier, phase-estimation or interpolated",
    ),
    "time": (
        str,
        "T",
        "discrete (default) for the channel, or continuous to evolve under a Lindbladian",
    ),
    "plain": (bool, "", "leave out the gate-saving optimisations, to compare with a direct build"),
    "evolution": (str, "E", "how exp(-iHt) is built: trotter (default) or qsvt"),
    "objective": (str, "O", "what the planner minimises: cx (default) or t"),
    "synthesis": (
        str,
        "S",
        "how rotations become T gates: mixed-fallback (default), mixed-diagonal or gridsynth",
    ),
    "max_qubits": (int, "N", "cap the width, by running fewer steps side by side"),
}
STATE_OPTIONS: Options = {x: COMPILE_OPTIONS[x] for x in ("chemical_potential", "particles")}
# Each is a keyword of `Sampler.run`.
RUN_OPTIONS: Options = {
    "engine": (
        str,
        "E",
        "how to simulate: aer, shots, operator, mpdo, monte-carlo, trajectories or mps (default: "
        "one that takes the job). aer, shots and mps simulate the gates",
    ),
    "shots": (
        int,
        "N",
        "shots for each basis (default 1000), or the runs of monte-carlo (1000), or the "
        "trajectories of mps (200) and of trajectories (8 to 1024, by their cost)",
    ),
    "max_bond": (
        int,
        "N",
        "the largest bond dimension of the engines mps (default 64) and mpdo (128)",
    ),
    "noise": (float, "P", "depolarising probability of a CX"),
}
_NOT_FOR_INTEGRALS = ("epsilon", "rate", "step_error")
# Each is a keyword of `qgibbs.thermodynamics`.
THERMODYNAMICS_OPTIONS: Options = {
    **{name: flag for name, flag in COMPILE_OPTIONS.items() if name not in _NOT_FOR_INTEGRALS},
    **{name: RUN_OPTIONS[name] for name in ("engine", "max_bond")},
    "seed": (int, "N", "the seed for the engines that sample"),
}
# Each is a keyword of `qgibbs.analyze`.
ANALYZE_OPTIONS: Options = {
    "construction": (
        str,
        "C",
        "coherent (default), fourier, phase-estimation, interpolated, davies, inverse-metropolis, "
        "haar, or classical-metropolis, -glauber, -hastings or -noisy",
    ),
    "time": (
        str,
        "T",
        "discrete (default) draws one jump for each step, and continuous sums all in a Lindbladian",
    ),
    "jumps": (
        str,
        "J",
        "letters for every qubit (default XYZ), fermionic (Majorana operators and spin flips), "
        "exchange (Z and swaps, the default with --particles), or Pauli sums: 'X0,Z0 + Y1'",
    ),
    **{name: COMPILE_OPTIONS[name] for name in ("filter", "sigma", "epsilon")},
    "initial": (
        str,
        "I",
        "the starting state: mixed (default), zero, mean-field, or a .qasm or .qpy circuit",
    ),
    **STATE_OPTIONS,
    "rate": (float, "R", "factor on the jumps (default: the paper's 1/s^2, or if continuous 1)"),
    "engine": (
        str,
        "E",
        "dense, the default up to nine qubits; or to sample the relaxation time, monte-carlo for "
        "commuting terms and trajectories for others",
    ),
    "seed": (int, "N", "the seed of that sampling, and of the random bases of construction haar"),
}
# Each is a field of `qgibbs.Hardware`.
HARDWARE_OPTIONS: Options = {
    "error_rate": (float, "P", "error rate of physical gates and measurements (default 0.001)"),
    "gate_ns": (int, "NS", "time of a physical gate (default 50)"),
    "measurement_ns": (int, "NS", "time of a physical measurement (default 100)"),
    "failure_probability": (
        float,
        "P",
        "the allowed chance of a logical fault in the run (default 0.01)",
    ),
    "minimise": (str, "M", "what the machine is chosen for: qubits (default) or runtime"),
    "factory": (
        str,
        "F",
        "the source of T states: any (default), litinski, round-based or cultivation",
    ),
}
