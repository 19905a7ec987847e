"""The flags that are keywords of the Python interface."""

Options = dict[str, tuple[type, str, str]]  # each one's type, placeholder and help

# Each is a keyword of `qgibbs.hamiltonians.load`.
READ_OPTIONS: Options = {
    "dataset": (str, "NAME", "in an HDF5 or JSON file of several"),
    "convention": (
        str,
        "C",
        "where the file does not say: 4-fold or 8-fold (FCIDUMP); pauli=1, pauli=0 or pauli=-1 "
        "(QuSpin); from-1 (numbered sites)",
    ),
}
# Each is a keyword of `qgibbs.submit`.
SUBMIT_OPTIONS: Options = {
    "shots": (int, "N", "for each basis (default 4000)"),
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
    "dry_run": (bool, "", "stop after the checks"),
    "force": (bool, "", "send a job that is forecast to return noise"),
    "again": (bool, "", "pay for a new job although one for the same request has ended"),
}
# Each is a keyword of `qgibbs.compile`.
COMPILE_OPTIONS: Options = {
    "chemical_potential": (float, "MU", "for fermions: take H - MU N"),
    "epsilon": (float, "E", "target trace distance from the Gibbs state (default 0.02)"),
    "target": (str, "T", "global (default): of the whole state; local: of any two neighbours"),
    "verify": (bool, "", "follow the whole system while planning, within the time limit"),
    "method": (
        str,
        "M",
        "lcu (default): from oracles; patch: from each neighbourhood's matrices; bath: tuned "
        "cycles, which are cheap but have an error floor",
    ),
    "radius": (int, "R", "each step uses only the terms within this many bonds of its jump"),
    "jumps": (
        str,
        "J",
        "letters for every site (default XZ; +- is sigma+-), or Pauli sums: 'X0,Z0 + Y1'",
    ),
    "filter": (str, "F", "glauber (default), metropolis or gaussian"),
    "sigma": (float, "S", "energy resolution (default 1) and gaussian width, in units of 1/beta"),
    "series": (str, "S", "fitted (default), or integral: the paper's truncated integral"),
    "reject": (str, "R", "recursive (default), taylor or qsvt"),
    "constants": (str, "C", "of the recursion: tuned (default) or paper"),
    "closure": (str, "C", "of the recursion, to preserve the trace: sqrt or balanced"),
    "amplified": (bool, "", "amplify each level of the recursion, as in the paper"),
    "order": (int, "N", "levels of the recursion, or terms of the Taylor series"),
    "rate": (float, "R", "factor on the probability of accepting a jump"),
    "schedule": (str, "S", "sweep (default): the jumps in turn; random: drawn for each step"),
    "initial": (
        str,
        "I",
        "mixed (default), warm: cheaper stages first; zero, or a .qasm or .qpy circuit",
    ),
    "construction": (str, "C", "coherent (default), fourier, phase-estimation or interpolated"),
    "time": (str, "T", "discrete (default), or continuous: exp(tL) by weak measurements"),
    "plain": (bool, "", "leave out the savings, to compare with a direct build"),
    "evolution": (str, "E", "trotter (default) or qsvt"),
    "objective": (str, "O", "what the planner minimises: cx (default) or t"),
    "synthesis": (
        str,
        "S",
        "how rotations become T gates: mixed-fallback (default), mixed-diagonal or gridsynth",
    ),
    "max_qubits": (int, "N", "cap the width, by running fewer steps side by side"),
}
# Each is a keyword of `Sampler.run`.
RUN_OPTIONS: Options = {
    "engine": (str, "E", "aer, shots, operator, mpdo, monte-carlo or mps (default: by size)"),
    "shots": (int, "N", "for each basis (default 1000), trajectories (200) or runs (1000)"),
    "max_bond": (int, "N", "on the engines mps (default 64) and mpdo (128)"),
    "noise": (float, "P", "depolarising probability of a CX"),
}
# Each is a keyword of `qgibbs.analyze`.
ANALYZE_OPTIONS: Options = {
    "construction": (
        str,
        "C",
        "coherent (default), fourier, phase-estimation, interpolated, davies, inverse-metropolis, "
        "haar, or classical-metropolis, -glauber, -hastings or -noisy",
    ),
    "time": (str, "T", "discrete (default): one random jump a step; continuous: their sum"),
    "jumps": (str, "J", "letters for every site (default XYZ), or Pauli sums: 'X0,Z0 + Y1'"),
    **{name: COMPILE_OPTIONS[name] for name in ("filter", "sigma", "epsilon")},
    "initial": (str, "I", "mixed (default), zero, or a .qasm or .qpy circuit"),
    "chemical_potential": COMPILE_OPTIONS["chemical_potential"],
    "rate": (float, "R", "factor on the jumps (default: the paper's 1/s^2, or if continuous 1)"),
    "seed": (int, "N", "for the random bases of haar"),
}
# Each is a field of `qgibbs.Hardware`.
HARDWARE_OPTIONS: Options = {
    "error_rate": (float, "P", "of physical gates and measurements (default 0.001)"),
    "gate_ns": (int, "NS", "time of a physical gate (default 50)"),
    "measurement_ns": (int, "NS", "time of a physical measurement (default 100)"),
    "failure_probability": (float, "P", "allowed for a logical fault in the run (default 0.01)"),
    "minimise": (str, "M", "qubits (default) or runtime"),
    "factory": (str, "F", "of T states: any (default), litinski, round-based or cultivation"),
}
