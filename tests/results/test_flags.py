import pytest

from ruinlib.methods.estimate import Estimator
from ruinlib.methods.status import Status


@pytest.mark.parametrize("flags", [Status, Estimator])
def test_flags_are_numbered_from_zero_without_gaps(flags):
    """Readers look a flag up by position, so a gap would give every later one the wrong name."""
    assert list(flags) == list(range(len(flags)))
