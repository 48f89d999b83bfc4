"""Models without premium, whose ruin is the chance that total claims exceed the capital, and its exact value.

The law of the count comes from a formula or a differential equation for each process, and that of the total
from its generating function by FFT. None of it uses the product's samplers.
"""

from functools import cache

import numpy as np
from scipy import integrate, stats

from models import simulate
from ruinlib.model import (
    Constant,
    Exponential,
    Gamma,
    Hawkes,
    Lognormal,
    Lomax,
    Model,
    Poisson,
    Renewal,
    SelfCorrecting,
    ShotNoise,
    Weibull,
)


def hawkes(baseline, branching, delay, **keys):
    return Hawkes(baseline=baseline, branching=branching, delay=Exponential(mean=delay), **keys)


def shocks(baseline, rate, claims, delay):
    return ShotNoise(
        baseline=baseline, shock_rate=rate, claims_per_shock=claims, delay=Exponential(mean=delay)
    )


LOGNORMAL = Lognormal(mu=0, sigma=1.5)
# The arrivals, the claims, the capital and the horizon.
CASES = {
    "hawkes 0.9, lognormal": (hawkes(0.5, 0.9, 0.5), LOGNORMAL, 500, 5),
    "hawkes 0.9, further out": (hawkes(0.5, 0.9, 0.5), LOGNORMAL, 1000, 5),
    "hawkes 0.8, quick, lomax": (hawkes(1, 0.8, 0.05), Lomax(shape=3.5, scale=4), 150, 3),
    "hawkes, marked, weibull": (
        hawkes(1, 0.7, 0.1, marks=Exponential(mean=1)),
        Weibull(shape=0.5, scale=1),
        250,
        3,
    ),
    "hawkes 0.95, exponential": (hawkes(0.3, 0.95, 0.3), Exponential(mean=1), 50, 3),
    "rare large shocks": (shocks(2, 0.002, 40, 0.1), Lognormal(mu=0, sigma=1), 90, 2),
    "bursty renewal": (Renewal(waiting=Gamma(shape=0.03, scale=20)), Lomax(shape=3, scale=2), 150, 4),
    "self-correcting": (
        SelfCorrecting(rate=4, low=0.8, high=6, steepness=0.1),
        Weibull(shape=0.7, scale=1),
        85,
        3,
    ),
    "poisson, lomax 1.5": (Poisson(rate=2), Lomax(shape=1.5, scale=1), 1000, 5),
    "poisson, weibull 0.8": (Poisson(rate=10), Weibull(shape=0.8, scale=1), 90, 2),
}


def unpriced(arrivals, claims):
    return Model(arrivals=arrivals, claims=claims, premium={"rate": 0})


def generating_function(arrivals, horizon, z):
    """E[z^N(horizon)]."""
    if isinstance(arrivals, Poisson):
        return np.exp(arrivals.rate * horizon * (z - 1))
    if isinstance(arrivals, ShotNoise):  # given the shocks, the count is Poisson

        def of_one_shock(age):
            return np.expm1(arrivals.claims_per_shock * (1 - arrivals.delay.survival(age)) * (z - 1))

        from_shocks = arrivals.shock_rate * integrate.quad_vec(of_one_shock, 0, horizon, epsrel=1e-10)[0]
        return np.exp(arrivals.baseline * horizon * (z - 1) + from_shocks)
    if isinstance(
        arrivals, Hawkes
    ):  # Errais, Giesecke and Goldberg (2010); marks are constant or exponential

        def backward(_, state):
            exponent = arrivals.branching * state[: z.size]
            gain = (
                z * (np.exp(exponent) if arrivals.marks in (None, Constant(value=1)) else 1 / (1 - exponent))
                - 1
            )
            return np.append((gain - state[: z.size]) / arrivals.delay.mean, gain)

        start = np.zeros(2 * z.size, complex)
        end = integrate.solve_ivp(
            backward, (0, horizon), start, "DOP853", [horizon], rtol=1e-10, atol=1e-12
        ).y
        return np.exp(arrivals.baseline * end[z.size :, 0])
    return np.polynomial.polynomial.polyval(z, count_probabilities(arrivals, horizon))


def count_probabilities(arrivals, horizon, most=1500):
    counts = np.arange(most + 1)
    if isinstance(arrivals, Renewal):  # a sum of gamma waits is gamma
        at_least = stats.gamma.cdf(horizon, arrivals.waiting.shape * counts[1:], scale=arrivals.waiting.scale)
        return -np.diff(at_least, prepend=1.0)

    def forward(time, law):  # Kolmogorov's equation for the self-correcting count
        rise = stats.logistic.cdf(arrivals.steepness * (arrivals.rate * time - counts))
        out = law * arrivals.rate * (arrivals.low + (arrivals.high - arrivals.low) * rise)
        return np.append(0.0, out[:-1]) - out

    return integrate.solve_ivp(
        forward, (0, horizon), 1.0 * (counts == 0), "DOP853", [horizon], rtol=1e-11, atol=1e-20
    ).y[:, 0]


def _on_a_lattice(arrivals, claims, capital, horizon, cells):
    """Claims are spread over the lattice keeping their mean. Those past the capital are left out."""
    step, points = capital / (cells - 0.5), np.arange(cells)
    masses = -np.diff(np.diff(claims.limited_mean(step * np.arange(cells + 1))) / step, prepend=1.0)
    damping = np.exp(-7 * points / cells)  # so that exp(−28) wraps around
    transform = generating_function(arrivals, horizon, np.fft.rfft(masses * damping, 4 * cells))
    return 1 - np.sum(np.fft.irfft(transform)[:cells] / damping)


@cache
def exact_ruin(arrivals, claims, capital, horizon, cells=4096):
    """The value by Richardson's extrapolation from two lattices, and the size of that correction."""
    coarse, fine = (_on_a_lattice(arrivals, claims, capital, horizon, n) for n in (cells // 2, cells))
    return fine + (fine - coarse) / 3, abs(fine - coarse) / 3


def misses(case, value, precision, seeds):
    """By how many of its own errors each seed's estimate is above the value. Every one must be `ok`."""
    arrivals, claims, capital, horizon = case
    runs = [
        simulate(unpriced(arrivals, claims), capital, horizon, precision, seed, 4e8) for seed in range(seeds)
    ]
    assert not any(run.status.item() for run in runs)
    return np.array([((run.value - value) / run.error).item() for run in runs])
