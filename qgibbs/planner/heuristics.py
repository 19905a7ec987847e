"""The planner's tuned numbers. Each has its reason beside it; none is a proven optimum.

A decay is ‖D‖, the largest probability of accepting a jump. The tolerance is epsilon scaled to the
probe. Trials measure every candidate, so a poor number here costs gates or time. Those under
"Extrapolation" can also make a plan claim more than it achieves. The numbers of the fits that
`qgibbs.sampler.fused_step` shares are in `filters/changes.py` and `sampler/completion.py`.
"""

from typing import NamedTuple

# Shares of epsilon
CHAIN_SHARE = 0.99  # the rest is for synthesising rotations, whose cost is logarithmic in it
TRUNCATION_SHARE = 0.25  # small, as oracle steps pay little for a larger radius
PATCH_TRUNCATION_SHARE = 0.7  # large, as a patch pays exponentially and has no other error
TRUNCATION_ROOM = 1.3  # if a radius alone misses epsilon, other errors may add a little to that

# Extrapolation
LARGEST_WHOLE = 6  # qubits of a probe; one more makes every product of matrices 8 times as slow
LARGEST_QUICK = 4  # qubits on which a trial takes milliseconds, so that more can be tried
MARGIN = 1.5  # on distances and sweeps, as the probe lacks the system's longer correlations
BLOCK = 16  # sites that steps of the user's own radius are planned for, whatever n is
SPREADS_IN_BAND = 7  # energy changes that filters must get right; a sech has 2e-5 beyond
LONGEST_PHASE = 7  # of a Strang step across the band; about one turn, beyond which energies alias
UNMEASURED_DRIFT = 0.1  # a cautious guess for each unit of weight cut, if no radius cuts the probe
UNMEASURED_RATIO = 0.5  # by which that drift falls with each bond, if no two radii show it
SLOWEST_RATIO = 0.9  # a measured ratio nearer to 1 would call for all of H
SETTLED_DRIFT, DRIFT_SWEEPS = 0.003, 300  # a drift is needed to a few percent, and quickly
LARGEST_RADIUS = 64  # ends the search for a radius; beyond, steps take all of H

# Extrapolation from all regions
KIND_DEPTH = 3  # bonds within which two qubits must look alike; a probe sees about as far
CORE = 3  # qubits at a probe's centre that it stands for; its others are too near its edge
MOST_REGIONS, MORE_REGIONS = 64, 30  # each takes a fifth of a second; the second is for verify
REGION_MARGIN = 1.3  # on distances; less than MARGIN, as no region and no slow mode goes unseen
LEAST_STRETCH = 1.2  # on sweeps, even where a probe does not slow as it grows
MOST_FACTORS = 1024  # of the terms that a probe cuts; on eight qubits each takes a few ms
MOST_TRANSMISSION = 0.5  # order sets in at about 1, and sweeps grow without limit on the way
FAINT_TRANSMISSION = 0.15  # from one qubit of the edge to another; critical chains have over 0.2
MEAN_PUSH = 0.3  # the usual mean of a cut term's outer factor, where no symmetry makes it 0
WELLS_APART = 0.5  # between a qubit's Bloch vectors; closer wells have no barrier to speak of
SETTLED_SHARE = 0.3  # of the tolerance: the change that marks a probe's time to settle
SETTLING_SLACK = 2  # sweeps added to both of two such times, as few say more about the start
AS_SLOW = 0.9  # of the longest time to settle; the larger probe stands for such regions too
STEEP_SLOWING = 2.0  # from the larger probe to the system; more is too long an extrapolation
PROBE_COURSE_SHARE = 0.03  # of the tolerance, for the Krylov error, which is far below its limit

# Reviews of the whole system
LARGEST_DENSE = 10  # qubits; a sweep then takes seconds, and with one more a minute
QUICK_SECONDS, OVERTIME = 8.0, 2.5  # without verify: a review's forecast, and its most over that
USUAL_APPLICATIONS = 30  # of a sweep, after which a Krylov basis serves for most later ones
COURSE_SHARE = 0.002  # of epsilon, for the Krylov error, which is added to the distance
STOP_RATIO, CLOSE_STOP = 1.2, 1.05  # between the sweeps tried; and errors that count as a tie
HOPELESS = 0.3  # a distance that is left when a chain has settled, and that no accuracy removes
OVERSHOOT, TIGHTENINGS = 0.7, (0.1, 0.75)  # errors follow epsilon only roughly, so aim lower
LEAK_ROOM = 0.25  # of epsilon; a chain that leaks more is tightened in that above all
MOST_ON_LEAK = 20  # in one tightening; the next design may leak quite unlike this one
MOST_TIGHTENINGS, CLOSER = 4, 0.8  # each is a new search; one that misses must gain this much
BOUND_SHARE = 0.8  # takes back most of the margins, since the bound is then found, not trusted
DEAREST_PROOF = 6  # times the gates, that a plan may cost more so that its bound can verify it
LOOSEST_BOUND = 10  # times the estimate; a looser one, as in the cold, no accuracy brings down
RUNS = (64, 512, 65536)  # of Monte Carlo: the fewest, the most, and the most with verify
LONGEST_SAMPLING, SAMPLING_PARTS = 120.0, 4  # seconds, of which one test may take a part
DOUBLINGS = (2, 6)  # of the sweeps that Monte Carlo speaks against, without and with verify

# Following a chain
USUAL_DECAY = 0.5  # of the exact chain, whose sweeps are then scaled to other rates
MOST_SWEEPS = 5000  # of a trial, which follows each one
MOST_EXACT_SWEEPS = MOST_SWEEPS // 5  # leaves room for rates below the usual one
ARRIVED = 0.9  # of the tolerance; an exact chain that only grazes it counts as stalled
RELAXATION_SWEEPS = 100  # a mixing rate is a mean over sweeps, so a slow chain can be cut short
PATIENCE, FAR_PATIENCE = 3, 4  # times the exact chain's sweeps; a far trial can afford more
FAR_STOPS = 80  # at which a far trial looks at the state, before it bisects
SKIPPING_ERROR = 1e-8  # of a far trial's states, well below any epsilon that it can reach
KERNEL_ERROR = 1e-5  # it changes how fast an exact chain mixes, and not where it ends

# The search
OPAQUE_CX = 100  # what an opaque gate weighs, so that plans prefer fewer calls of it
CX_BESIDE_T = 0.01  # of a rotation, where T is minimised; it is only to break ties
COST_EXPONENT = 0.6  # gates grow about as this power of 1/epsilon
HIGHEST_DECAY = 0.8  # nearer to 1, K costs more than the rate gains
SLOW_DECAY = 0.08  # below it a family needs so many sweeps that dearer steps may win
MOST_TRIALS, MOST_IN_VAIN = 300, 40  # in all, and since the last gain; they bound the time
WORTHWHILE = 0.85  # of the best cost, which a further batch of designs must beat to earn its time
NEARLY_CLOSEST = 1.2  # if all miss epsilon, errors within this factor tie and the cost decides
OPTIMISM = 0.9  # on the sweeps that a candidate is expected to need, lest a good one go untried
PESSIMISM = 1.3  # in its place where trials are slow, to skip those that could gain little
LOWEST_RATE_RATIO = 0.4  # of one trial's rate to the last, as errors do not extrapolate further

# Nested steps. The errors of designs are multiples of the tolerance, spread so that one will do.
ROUGHEST_FILTER, FINEST_FILTER = 2.0, 0.05  # a filter's error moves the state by less than itself
MOST_SIZES = 3  # of grids; each doubles the last, so a fourth would hardly be the cheapest
BAND_PER_NODE = 16  # with fewer nodes the times are too short to see S⁻ fall, or too far apart
TROTTER_SHARES = (0.7, 0.3, 0.1)  # close together, as the cost is a power of the error
QUBITIZATION_SHARES = (0.3, 0.03)  # far apart, as the cost is its logarithm
MOST_TROTTER_STEPS = 2**12  # from one time to the next; an oracle that needs more is suspect
RECURSION_ORDERS, TAYLOR_ORDERS = (1, 2, 3, 4), (1, 2, 3, 4, 5, 6)  # more cost too many gates
RATE_RATIO, MOST_RATES = 0.85, 60  # a grid of rates that wastes at most 15% of the sweeps
TRUSTED_FLOOR = 0.7  # of an error; a lower floor at rate 0 is too long an extrapolation to trust
POLYNOMIAL_SHARE = 1 / 8  # of what a step moves, for a closure or an amplified level
MOST_ROUNDS, MOST_FORCED_ROUNDS = 2, 100  # of amplification; the second is at a user's own rate

# Constructions that resolve the energy
RESOLVED_SHARES = (1.5, 0.5, 0.15, 0.04)  # more, as the errors of three registers can cancel
FINER = 0.1  # on all errors in a second batch, for jumps that nearly conserve something
DEVIATION_PER_EPSILON = 2.5  # a kernel's distance from the one named changes only the speed
KERNEL_DEVIATIONS = (0.02, 0.1)  # less buys nothing; more would be another construction
PER_OCTAVE = 4  # spacings that are tried; each adds a fit for every register
MOST_LABELS = 1024  # each is a Kraus operator in every trial
COARSEST_RESOLUTION = 7.5  # small energy changes are then accepted once in 1,000 steps

# The reject operator by QSVT
QSVT_SHARES = ((0.4, 1.0), (0.15, 0.4), (0.05, 0.1))  # by level: leak, and relative error of √ρ
QSVT_HOPELESS = 3  # times epsilon: the shares of the first level cannot add up to this
QSVT_LOWER_DECAY = 0.75 * HIGHEST_DECAY  # also tried, since the degree grows as ‖D‖ nears 1
QSVT_DECAY_MARGIN, QSVT_DECAY = 1.05, 0.97  # a series can overshoot ‖D‖, which must stay below 1
QSVT_SWEEPS = 1.3  # times the exact chain's; the leak is shared among that many, to be safe
QSVT_ROUGHEST = 0.1  # error of a polynomial; beyond it, errors no longer simply add
PERIODS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14)  # in 1/beta; longer ones need too high a degree
GLUED_SWEEPS = 1.2  # times the exact chain's, as built steps take a few more and leak in each
PERIOD_SHARES = (0.5, 0.15)  # of epsilon, for gluing: one cheap window and one safe one

# Fused steps
FUSED_NODES = (*range(1, 14), *range(15, 28, 2), 31, 35)  # at beta 1, each gains a factor of 2.5
FUSED_SPACINGS, SPACING_RATIO = 10, 1.13  # they span a factor of 3 below the widest
WIDEST_SPACING = (1.2, 1.5, 3)  # aπ/(b·spread + c); a wider grid would alias the usual changes
RIDGE_DIVISOR = 10  # the tolerance over the price of large coefficients, which raise alpha
FUSED_STEPS = 64  # from one time to the next; it bounds the number of designs to forecast
LIKENESSES = (1.0, 0.2, 0.05)  # what the filter's shape weighs in a fit, beside detailed balance
WHOLE_LIKENESSES = (*LIKENESSES, 0.003)  # so little lets it stray at changes that no probe shows
FILTER_DEVIATION = 0.15  # further from the filter asked for, it would not deserve the name
BIAS_PER_MISFIT = 0.5  # how far a fit's error moves the fixed point, roughly
ROUGHEST_BIAS, FINEST_BIAS = 1.5, 0.1  # of the tolerance; biases can cancel, and finer is wasted
QUICK_SHORTLIST = (1.3, 1.5)  # with quick trials, a dearer design may have a little more bias
SLOW_SHORTLIST = (0.7, 1.0)  # with slow ones it must have clearly less; then the largest bias
FREE_ALPHA = 1.3  # of L and K₁ at the highest decay, which leaves room for K's corrections
MOST_BIAS_SHARE = 0.8  # of the tolerance; a larger bias is forecast too roughly to be told apart
FUSED_CHANCES = 2  # the forecast is rough, so the next designs may beat the first that reaches
FUSED_DECAY = 0.9  # on a whole system, where trials show all that it does to the state
FUSED_LEAK_SHARE = 0.7  # of epsilon at the first rate; the leak falls fastest if that is lowered
FUSED_RATE_RATIO, FUSED_RATES = 0.9, 40  # a finer grid, as the leak is forecast with no trial
STALLED = 0.92  # if a lower rate leaves this share of the error, the design is at fault
FIXED_GATES, LEG_GATES = 12, 0.5  # in CX: what a forecast adds for reflections, and for turns
MOST_STRINGS = 4  # of a jump; each takes a qubit at every time

# Their second level
SLOW_FIRST_LEVEL = 0.4  # the second about triples a step, so it can win only below this decay
HOPELESS_FIRST_LEVEL = 0.15  # it allows over four times this decay, so one level is not tried
SECOND_REJECT = 0.4  # K₂'s constant; a smaller one leaves a larger defect, and costs alpha
CORRECTED_DECAY = 0.7  # K₁ has only what K₂ leaves of the trace
FIRST_ALPHA, ROUGH_ALPHA = 1.6, 1.05  # of K₁ and of V, so that one round amplifies them both
FIRST_THRIFT = 0.03  # the least price of K₁'s corrections; V could not follow large ones
FEWEST_ROUGH_NODES, OUTER_NODES = 3, (4, 8, 16, 32)  # with fewer, K₂ adds more than it removes
MOST_ROUGH_NODES = 20  # the time that V's fit takes grows as their sixth power
ROUGHEST_OUTER = 0.02  # the bias of that S⁻'s evolution; beyond, it says little of its error
OUTER_GATES = 6  # in CX for each node, to prepare it and give it its phase
DEFECT_RIDGE, LEAST_DEFECT_RIDGE = 0.05, 1e-6  # by the grid's miss, against weights that cancel
PROJECTION_MARKUP = 10  # on the first Y, whose weights the fit can lower only slowly
LINEAR_MARKUP = 3  # on the weights of B†B, which raise alpha more than those of Y
DEFECT_ITERATIONS, SKETCH_VECTORS = 3, 8  # they give many times more equations than weights
DEFECT_DAMPING = 0.03  # times the miss, on the square of a step; more would need more iterations
DEFECT_SHARE = 4.0  # of what a step moves within the tolerance; part of a defect is harmless
OUTER_SHARE = 0.5  # as DEFECT_SHARE, but all of this error breaks detailed balance
CORRECTED_LEAK_SHARE = 0.45  # of epsilon; less than for one level, whose bias is the smaller part
CORRECTED_RATE_RATIO, CORRECTED_RATES = 0.7, 8  # coarse, as each rate takes several fits
WIDE_MISS = 1.4  # times epsilon; two more times for V then cost less than a lower rate
CORRECTED_OPTIMISM = 1.2  # on the rate that is forecast, since trials only ever lower it

# Their twirls
TWIRL_NODES = (1, 2, 4, 8, 16, 32, 64)  # each time has Kraus operators of its own in every trial
TWIRL_SPANS = (1.5, 16, 18)  # the least and the most in standard deviations, and how many
TWIRL_SHARE = 0.45  # of a kernel's deviation; there may be two twirls, beside the filter
TWIRL_BIAS = 0.5  # of the tolerance, for an evolution that is not that of the passes
DIRECTED_MARKUP = 2  # on the gates of an evolution whose direction a qubit picks, roughly

# Continuous time
HEUN_DECAY = 0.25  # a step of second order then errs less than one of first order at WEAK_DECAY
HEUN_PARTS = 6  # steps of the exact channel that stand for e^{rate·L} in the budget, to about 2%
MOST_WEAK_SWEEPS = 10**8  # beyond, what one sweep leaks is lost in rounding
WEAK_DECAY = 0.1  # a longer step may mix well, but is no longer e^{rate·L}
WEAK_TRIAL_SHARE = 0.05  # of the longest step: short enough for its leak to be quadratic
WEAK_RATE_RATIO = 0.9  # on a rate that is forecast to just do, so that it does
WEAK_PESSIMISM = 1.15  # the leak uses part of epsilon, so these chains must mix for longer
WEAK_STALLED = 0.95  # as STALLED, but nearer to 1, as each trial lowers the rate by less
STRIDE_SHARE = 0.2  # of the usual rate: short sweeps are merged up to it, to be followed in turn

# Patches
PATCH_DECAYS = (0.9, 0.8, 0.65, USUAL_DECAY)  # a higher one mixes faster, but K is less local
PATCH_SECONDS = (0.02, 0.02, 0.1, 0.2, 2, 0.4, 1, 4, 20)  # to synthesise a core, by its qubits
LONGEST_SYNTHESIS = 3600  # seconds, as for the simulations
LARGEST_CHOSEN, LONGEST_CHOSEN = 7, 120  # qubits and seconds that nobody has to ask for
LARGEST_COMPRESSED = 64  # sites; a larger tile is refused without the time to try shrinking it


# Bath cycles
class Tuning(NamedTuple):
    """The effort of one round of tuning.

    Attributes:
        qubits: Its parts are as large as they can be with a cycle's matrix of 2^qubits entries.
        parts: How many of them are cut out of the system.
        calls, seconds: The most gradients that it takes, and the most time forecast for them.
    """

    qubits: int
    parts: int
    calls: int
    seconds: float


QUICK_PARTS = Tuning(12, 6, 200, 0.6)  # four sites, on which a gradient takes a millisecond
MIDDLE_PARTS = Tuning(15, 3, 150, 1.6)  # angles that suit two sizes mostly suit all
SLOW_PARTS = Tuning(18, 1, 500, 4.5)  # only for the best design, and if it misses the aim
LARGEST_POLISHED = 2000  # sites; with more, reading the system has taken that time already
CYCLE_DESIGNS = ((1, 3), (2, 3), (3, 5), (4, 7), (6, 10), (9, 14), (14, 20))  # slices, cycles
LARGE_DESIGNS = 6  # of those; a longer cycle reaches too far beyond a part to be tuned on one
FEWEST_REFINED = 4  # slices; a shorter cycle that misses on the quick parts is dropped at once
PULSES, STARTS, BRIEFER = 30, 3, 6  # pulses drawn, those tuned, and with what part of the effort
# Of a pulse: a slice's time by the spread, its inverse width, its precession, its strength.
PULSE_RANGES = ((0.3, 0.9), (1.0, 3.5), (0.4, 1.1), (0.6, 1.3))  # what tuned pulses have
FASTEST_PRECESSION = 1.4  # radians a slice; a faster one would alias, and heat
JITTER = 0.02  # on a pulse's angles; little, as a pulse is already near a good cycle
FEWEST_CALLS, CURVATURES = 5, 60  # of L-BFGS; a long memory costs nothing beside a gradient
LEAST_POPULATION = 0.1  # of the mean; rarer states cannot add much to a trace distance
ENERGY_WEIGHT = 5  # under noise, beside its 1 in the distance; more costs other observables dearly
MITIGATED_WEIGHT = 0.001  # of noise that is extrapolated away; it is only to break ties
NEARLY_MIXED = 0.1  # a distance too small to show how fast a cycle relaxes
LEAST_VARIANCE = 0.05  # of the energy for each site; in the cold it would weigh without limit
LATER_CYCLES, TRIED_CYCLES = 1.4, 3  # times a design's cycles: in the misfit, and in a trial
MOST_KINDS, KIND_ITERATIONS = 3, 5  # each kind needs parts of its own to be tuned on
KIND_VARIANCE = 0.04  # fields and terms that differ by a fifth can share their angles
SETTLING_CYCLES = 300  # in a trial on a small system, where a slow drift costs little to find
CYCLE_MARGIN = 1.5  # on a probe's distance, as its edges can cancel some of the bulk's error
CYCLE_STRETCH = 1.4  # on the cycles that a probe needs, as a long system relaxes more slowly
MOST_LOST = 0.3  # of the coupling; the probe of a chain or a ladder loses less, and of a plane 0.4
LARGEST_CYCLED, MOST_CYCLED_REGIONS = 7, 6  # qubits followed whole, and probes: seconds for each

# The warm start
WARM_SHARE = 0.4  # of epsilon, that cycles aim for; one sweep of steps then keeps within it
DOUBT_PER_LOSS = 0.1  # of the start, that comes back in each cycle if a probe lacks all coupling
RUNG_RATIO, LOOSEST_RUNG = 2.5, 0.5  # between epsilons; closer ones mostly get the same steps
RUNG_LEAK = 2.5  # several rungs share what one chain may leak, though each runs only briefly
RUNG_ROOM = 0.6  # of what the last steps' bias leaves of epsilon, that the rungs may leak
RUNG_REACH = 4  # times what cycles reach; steps end well within their epsilon if they leak little
STILL_FALLING = 0.98  # of the least error so far, below which a stage still gains
LADDER_GAP, MOST_LADDERS = 1.3, 8  # between the errors of the ladders that are kept, and how many
LADDER_SLACK = 1.1  # on the least cost, within which the most accurate ladder is taken
CYCLED_SECONDS = 60.0  # that cycles may add to following a density matrix, without verify
