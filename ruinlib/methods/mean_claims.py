"""The mean of the claims in a period, from the exact mean count."""

import math

import numpy as np

from ruinlib.model import Model


def expected_claims(model: Model, since: float, until: float) -> tuple[float, float]:
    """The mean of all lines' undiscounted net claims in (since, until], and its error."""
    steps = 2048 if model.worsening.changes_severity else 2
    times = np.linspace(since, until, steps + 1)
    means = sum(book.net_claim(times).mean for book in model.books) + np.zeros(times.size)
    if not np.all(np.isfinite(means)):
        return math.inf, 0.0
    counts, errors = model.arrivals.count_with_error(model.worsening.clock(times))
    if since == 0:
        counts[0] = 0.0  # claims at time 0 itself belong to the first period
    fine, coarse = (np.sum((means[k::k] + means[:-k:k]) / 2 * np.diff(counts[::k])) for k in (1, 2))
    from_counts = means[0] * errors[0] + means[-1] * errors[-1] + np.sum(np.abs(np.diff(means)) * errors[1:])
    return float(fine), float(abs(fine - coarse) + from_counts)
