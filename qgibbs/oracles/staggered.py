"""Formulas for commuting bonds in chains, with fields on their qubits, whose evolution is free.

Such a formula's leading error is made of double commutators of two bonds and a field. If the two
bonds at a field act at different times, their cross term can be made to vanish. What is left is a
multiple of H's own terms, which counterterms take back, or else a processor removes it. So order 4
is nearly reached with each bond acting as little as once or twice in a step.
"""

import copy

import numpy as np

from qgibbs.oracles.formulas import Formula, Stagger
from qgibbs.oracles.splitting import Layering


def staggered(layering: Layering) -> Layering | None:
    """The same terms in the layers x, z, e and o, of which some may be empty; or else None.

    In x are the fields that clash with a bond, and in z the others. The bonds are dealt into e and
    o so that no field clashes with two of one half.
    """
    clusters = {each.terms[0]: each for layer in layering.clusters for each in layer}
    if len(layering.clusters) != 2 or any(len(each.terms) > 1 for each in clusters.values()):
        return None
    bonds = {term for term, each in clusters.items() if len(each.sites) > 1}
    rivals = {term: sorted(bonds.intersection(layering.rivals(term))) for term in clusters}
    if not bonds or any(rivals[each] for each in bonds):
        return None

    layers = {term: 0 if rivals[term] else 1 for term in clusters if term not in bonds}
    waiting = [(term, 2) for term in reversed(clusters) if term in bonds]
    while waiting:
        bond, half = waiting.pop()
        if bond not in layers:
            layers[bond] = half
            waiting += [(x, 5 - half) for y in layering.rivals(bond) for x in rivals.get(y, ())]
    if any(len({layers[x] for x in each}) < len(each) for each in rivals.values()):
        return None

    found = copy.copy(layering)
    found.terms = [np.array([x for x in clusters if layers[x] == n], dtype=int) for n in range(4)]
    found.clusters = [[clusters[x] for x in each] for each in found.terms]
    return None if any(layering.clashes[x][:, x].nnz for x in found.terms[:2]) else found


# Each minimises the mean logarithm of the error in the Gibbs state over chains with random weights
# of about 1, for steps of 0.1 to 0.35. Over that range it errs about as a formula of order 4 does.
# `benchmarks/staggered.py` makes such a table, and the docs on savings say how near it comes.
# fmt: off
STAGGERED = (
    Formula(
        (0.289337184, 0.400966429, 0.500007913, 0.210677218, 0.099031310, 0.499998688),
        (-0.196795024, -0.016544875, -0.476431956, 0.045913889, -0.460061446, -0.478236142,
         -0.324913618),
        order=4,
        stagger=Stagger(
            "xzexzo", "xzexzox",
            (-0.033501071, 0.04442546, 0.165879695, 0.066980674),
        ),
    ),
    Formula(
        (0.287950952, 0.394639154, 0.499998650, 0.212044313, 0.105357947, 0.500001692),
        (0.076551631, 0.158945412, 0.200622076, -0.025611475, 0.186979554, 0.294037960, 0.476469151,
         0.145935555, 0.056273663, 0.032336596, -0.014780275, 0.105315901, -0.286339291,
         -0.229445852, -0.233885176, 0.032987906, -0.224619621, -0.376333783, -0.283404417),
        order=4,
        stagger=Stagger(
            "xzexzo", "xzexzoxzexzoxzexzox",
            (-0.035954739, 0.045225275, 0.16860159, 0.070951549),
        ),
    ),
    Formula(
        (0.193296097, 0.239617714, 0.499999858, 0.092399225, 0.260381909, 0.499999836, 0.214304363),
        (0.064874464, 0.150057725, 0.297852034, 0.057169968, -0.078602621, 0.179505232, 0.101818904,
         0.005654875, -0.099503039, -0.190484781, -0.214308404, -0.291814154, -0.233016634,
         -0.038103086, -0.019790755, 0.168008891, 0.189594730, -0.149697101, -0.046034562,
         -0.278214057, -0.414428509, -0.219967455, 0.028056083, 0.026146560, 0.061767049),
        order=4,
        stagger=Stagger(
            "xzexzox", "xzexzoxzexzoxzexzoxzexzox",
            (-0.023173605, 0.048350511, 0.044402182, 0.046261159),
        ),
    ),
    Formula(
        (0.172174999, 0.228265131, 0.329396658, 0.070084039, 0.153912668, 0.500000176, 0.257740962,
         0.117822073, 0.170603439),
        (0.088176106, -0.097420515, -0.119804193, -0.245755305, 0.083053178, 0.007462177,
         -0.106652845, -0.187670414, 0.005931650, 0.127820385, 0.209032108, -0.017196055,
         0.305737922, 0.073601010, 0.048296631, -0.092468953, -0.132791847, -0.044571895,
         -0.167963832, 0.045427776, 0.050811690, -0.153016846, -0.231967726, 0.058222923,
         -0.164057101, -0.062399782, -0.006212566, 0.077113078, 0.280159605, -0.024894011,
         0.310091677),
        order=4,
        stagger=Stagger(
            "xzexzoxze", "xzexzoxzexzoxzexzoxzexzoxzexzox",
            (-0.012951064, 0.018651518, 0.041904545, 0.025835037),
        ),
    ),
    Formula(
        (0.124725551, 0.170143183, 0.256307554, 0.043350737, 0.115179722, 0.331717722, 0.219871325,
         0.151154543, 0.243692433, 0.112052326, 0.063522475, 0.168282281),
        (-0.070804614, -0.093763076, 0.047683735, 0.005388189, 0.155169624, 0.185820057,
         -0.157853498, -0.016636034, -0.006772175, 0.309620569, -0.006449362, 0.049823343,
         -0.110384976, -0.055851923, -0.072773545, 0.030860843, -0.045955285, -0.270550021,
         -0.040519892, 0.176698587, 0.278183911, -0.140843485, -0.007077415, 0.001963734,
         0.125387998, 0.264838410, -0.030719527, 0.001453688, -0.209009080, 0.107216902,
         0.021088929, -0.180386825, -0.206920553, -0.127023509, 0.027104291, -0.065592010,
         0.162311832),
        order=4,
        stagger=Stagger(
            "xzexzoxzexzo", "xzexzoxzexzoxzexzoxzexzoxzexzoxzexzox",
            (-0.006710838, 0.010551724, 0.018562019, 0.013526035),
        ),
    ),
)
# fmt: on
