"""The gaps that the code of Šmíd et al., arXiv:2501.01412, gives for Hubbard chains."""

import numpy as np
import openfermion as of
import pytest

from qgibbs import analyze


@pytest.mark.parametrize(
    ("model", "modes", "gap"),
    [("hubbard:2,u=0", 4, 1.756392), ("hubbard:2", 4, 0.923860), ("hubbard:3", 6, 1.014776)],
)
def test_the_lindbladians_gap_with_majorana_jumps(model, modes, gap):
    jumps = [of.MajoranaOperator((index,)) for index in range(2 * modes)]
    found = analyze(model, 1, time="continuous", jumps=jumps, filter="gaussian", sigma=2**0.5)
    assert found.gap * np.exp(1 / 4) == pytest.approx(gap, abs=1e-6)  # their filter is 1 at ν = 0
