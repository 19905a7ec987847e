"""The numbers that decide a verdict. A wrong one here can make a plan claim too much.

Each has its reason beside it, and none is proven. Every other tuned number stands beside its one
reader, and can cost only gates or time.
"""

# What is followed whole
LARGEST_WHOLE = 6  # qubits of a probe; one more makes every product of matrices 8 times as slow
LARGEST_WHOLE_SECTORS = (128, 256)  # states of a probe, on up to ten qubits and on more
LARGEST_DENSE = 10  # qubits; a sweep then takes seconds, and with one more a minute
LARGEST_CYCLED = 7  # qubits on which bath cycles alone are followed, without verify
QUICK_SECONDS, OVERTIME = 8.0, 2.5  # without verify: the longest forecast, and the most over that
CYCLED_SECONDS = 60.0  # without verify: that cycles may add to a density matrix, or a sector take

# How far it is followed
MOST_SWEEPS = 5000  # of a trial, and of any chain whose sweeps are left open
PATIENCE = 3  # times the sweeps that a chain is expected to need
ARRIVED = 0.9  # of the tolerance; an exact chain that only grazes it counts as stalled
HOPELESS = 0.3  # a distance that is left when a chain has settled, and that no accuracy removes
LOOSEST_BOUND = 10  # times the estimate; a looser one, as in the cold, no accuracy brings down

# Margins on what probes show
MARGIN = 1.5  # on distances and sweeps, as one probe lacks the system's longer correlations
REGION_MARGIN = 1.3  # on distances; less than MARGIN, as no region and no slow mode goes unseen
LEAST_STRETCH = 1.2  # on sweeps, even where a probe does not slow as it grows
CYCLE_MARGIN = 1.5  # on a probe's distance, as its edges can cancel some of the bulk's error
CYCLE_STRETCH = 1.4  # on the cycles that a probe needs, as a long system relaxes more slowly
MEAN_PUSH = 0.3  # the usual mean of a cut term's outer factor, where no symmetry makes it 0

# The error of a radius
UNMEASURED_DRIFT = 0.1  # a cautious guess for each unit of weight cut, if no radius cuts the probe
UNMEASURED_RATIO = 0.5  # by which that drift falls with each bond, if no two radii show it
SLOWEST_RATIO = 0.9  # a measured ratio nearer to 1 would call for all of H

# Which probes stand for the system
KIND_DEPTH = 3  # bonds within which two qubits must look alike; a probe sees about as far
CORE = 3  # qubits at a probe's centre that it stands for; its others are too near its edge
MOST_REGIONS, MORE_REGIONS = 64, 30  # each takes a fifth of a second; the second is for verify
MOST_CYCLED_REGIONS = 6  # for bath cycles, where each takes seconds
MOST_LOST = 0.3  # of the coupling; the probe of a chain or a ladder loses less, and of a plane 0.4
MOST_FACTORS = 1024  # of the terms that a probe cuts; on eight qubits each takes a few ms
MOST_TRANSMISSION = 0.5  # order sets in at about 1, and sweeps grow without limit on the way
FAINT_TRANSMISSION = 0.15  # from one qubit of the edge to another; critical chains have over 0.2
WELLS_APART = 0.5  # between a qubit's Bloch vectors; closer wells have no barrier to speak of

# Ordered phases
MOST_WALLS = (0.002, 0.02)  # of all bonds, as on the Ising plane at 0.7 Tc; and of any one
FARTHEST_WELLS = 0.1  # on the sites of a term, from both wells to the Gibbs state of a piece

# How mixing slows with size
SETTLED_SHARE = 0.3  # of the tolerance: the change that marks a probe's time to settle
SETTLING_SLACK = 2  # sweeps added to both of two such times, as few say more about the start
AS_SLOW = 0.9  # of the longest time to settle; the larger probe stands for such regions too
STEEP_SLOWING = 2.0  # from the larger probe to the system; more is too long an extrapolation

# Imbalance, and trajectories on pieces
SMALLEST_PIECE, LARGEST_PIECE = 12, 16  # qubits; each one more doubles the time
FEWEST_BATCHES = 2  # of eight trajectories from each start; one gives no usable error bar
LONGER = 1.5  # times the sweeps that trajectories were forecast to need, that they may take
UNMET = 0.25  # of the difference between two starts; with more left, the rest is no extrapolation
RELAXATION_SIGMAS = 1.0  # standard errors that are added to each measured decay
PIECE_STRETCH = 1.1  # on sweeps, from a periodic piece to a system that no doubt is cast on
RESPONSES = (0.2, 0.5)  # bias per imbalance and root of slowness: the least, and with no probe

# Monte Carlo
RUNS = (64, 512, 65536)  # the fewest, the most, and the most with verify
DOUBLINGS = (2, 6)  # of the sweeps that the runs speak against, without and with verify
SIGMAS = 4.0  # standard errors that a claim must clear
FORGETTING, FORGOTTEN = 0.05, 0.99  # shares of runs from two starts that have met
