"""The Gibbs state as a mixture of random vectors, for systems that no exact method takes."""

from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.simulation.vectors.machine import LANES, LINE
from qgibbs.simulation.vectors.mixture import Mixture
from qgibbs.simulation.vectors.typical import GibbsVectors
from qgibbs.support.deadline import check_time
from qgibbs.support.limits import available_memory
from qgibbs.support.processes import thread_count
from qgibbs.support.progress import progress_bar

_FEWEST, _MOST = 2, 64  # batches
_USUAL_BYTES = 2**26  # that the result keeps
_USUAL_SECONDS, _LONGEST_SECONDS = 2.0, 300.0  # on one core, as forecast
_WORKING = 6  # batches that a thread holds while it cools one


def sampled_gibbs_state(
    terms: SparseTerms, sector: Sector | None = None, *, shown: bool
) -> Mixture | None:
    """Always from the same random numbers. None if even the fewest would take too long or not fit.

    H includes beta.
    """
    vectors, each = GibbsVectors(terms, sector=sector), LINE << terms.num_qubits
    count = min(_MOST, _USUAL_BYTES // each)
    while count > _FEWEST and count * vectors.seconds > _USUAL_SECONDS:
        count //= 2
    count = max(_FEWEST, count)
    seconds, threads = count * vectors.seconds, min(thread_count(), count - 1)
    num_bytes = (count + _WORKING * threads) * each
    if seconds > _LONGEST_SECONDS or num_bytes > available_memory():
        return None
    check_time(seconds / threads)
    with progress_bar("sampling the Gibbs state", total=count, shown=shown) as advance:
        vectors.draw(count, advance)
    return Mixture(vectors.batches, vectors.weights.reshape(-1, LANES))
