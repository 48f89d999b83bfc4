"""A short form of `counting_audit.py`: every method against plain counting, on random models."""

import pytest

from random_models import scores


@pytest.mark.parametrize("seed", range(30))
def test_every_method_agrees_with_counting(seed):
    found = scores(seed)
    assert ("simulation", "ruin_probability") in found
    assert max(map(abs, found.values())) < 4.5, found
