"""Compound Poisson laws by means that share nothing with the lattice, and random questions about them.

A law here is a pair of functions: P(total > x) and E[(total − x)⁺].
"""

import math

import mpmath
import numpy as np
from scipy import special

from numeric_support import poisson, spread
from ruinlib.model import Constant, Exponential, Gamma, Lomax, Mixture, Model, Poisson


def poisson_law(mean):
    """Counts and their chances, by the ratio of neighbours, which keeps its digits at a billion."""
    counts = np.arange(max(int(mean - 12 * mean**0.5), 0), mean + 12 * mean**0.5 + 60)
    logs = np.append(0.0, np.cumsum(np.log(mean / counts[1:])))
    return counts, special.softmax(logs)


def gamma_above(shape, level):
    """SciPy's is cut short at huge shapes, where the cube root is normal (Wilson and Hilferty 1931)."""
    if shape[-1] < 1e7:
        return np.where(shape > 0, special.gammaincc(np.maximum(shape, 1e-300), level), 0.0)
    shape = np.maximum(shape, 1e-9)
    return special.ndtr(3 * shape**0.5 * (1 - 1 / (9 * shape) - np.cbrt(level / shape)))


def gamma_total(shape, claims):
    """Claims of scale 1: a sum of n is gamma again."""
    counts, chances = poisson_law(claims)
    shapes = counts * shape

    def tail(x):
        return chances @ gamma_above(shapes, x)

    return tail, lambda x: chances @ (shapes * gamma_above(shapes + 1, x)) - x * tail(x)


def atomic_total(sizes, claims):
    """Each size comes an independent Poisson number of times."""
    totals, chances = np.zeros(1), np.ones(1)
    for size, (counts, more) in zip(sizes, map(poisson_law, claims), strict=True):
        totals, chances = np.add.outer(totals, size * counts).ravel(), np.outer(chances, more).ravel()
        totals, chances = totals[chances > 1e-25], chances[chances > 1e-25]
    return lambda x: chances @ (totals > x), lambda x: chances @ np.maximum(totals - x, 0)


def uniform_total(low, high, claims):
    """The law of Irwin and Hall for each count."""

    def moment(x, power):
        with mpmath.workdps(60 + 4 * int(claims + 12 * claims**0.5)):
            total = mpmath.mpf(0)
            for n, chance in zip(*poisson_law(claims), strict=True):
                n = int(n)
                room = (n * mpmath.mpf(high) - x) / (mpmath.mpf(high) - low)
                if n and chance > 1e-20 and room > 0:
                    terms = (
                        (-1) ** k * math.comb(n, k) * (room - k) ** (n + power)
                        for k in range(n + 1)
                        if k < room
                    )
                    total += chance * sum(terms) / math.factorial(n + power)
            return float(total) * (high - low) ** power

    return lambda x: moment(x, 0), lambda x: moment(x, 1)


def capped_exponential_total(cap, claims):
    """Of mean 1 before the cap. By lack of memory, min(X, cap) is X less an exponential where it is capped.

    Its transform is (1 + s·q)/(1 + s) with q = exp(−cap·(1 + s)), whose powers of q are inverted one by one.
    """

    def moment(x, power):
        with mpmath.workdps(40):
            at_most = mpmath.mpf(0)
            for k in range(int(x // cap) + 1):

                def term(s, k=k):
                    capped = (claims * mpmath.exp(-cap) * s / (1 + s)) ** k / math.factorial(k)
                    return capped * mpmath.exp(-claims * s / (1 + s)) / s ** (1 + power)

                at_most += mpmath.invertlaplace(term, max(x - k * cap, 1e-20), method="talbot", degree=40)
            return float(at_most - x - claims * mpmath.expm1(-cap) if power else 1 - at_most)

    return lambda x: moment(x, 0), lambda x: moment(x, 1)


def lomax_total(lines, claims, speed=0.0):
    """Lines of (shape, scale), worsening in scale over one year, by Euler's method (Abate and Whitt 1995).

    One less a claim's Laplace transform is ∫ exp(−u)·(1 + u/s)^−shape du, by the trapezoidal rule in log u.
    The total is shifted by its mean with claims capped, less 10 deviations, which it all but surely exceeds.
    """
    nodes, weights = np.polynomial.legendre.leggauss(5 if speed else 1)
    logs, least = np.geomspace(0.01, 30, 200), 0.0
    damping = 12 if claims < 1e3 else 9  # less aliasing, or less of the rounding that many claims magnify
    for shape, scale in lines:
        first, second = (logs * special.exprel((k - shape) * logs) for k in (1, 2))
        sure = claims * first * (1 + speed / 2) - 10 * (1 + speed) * np.sqrt(2 * claims * (second - first))
        least += scale * max(sure.max(), 0.0)

    def above(x, power):
        """The tail of the shifted total, or its integral."""
        s = (damping + np.pi * 1j * np.arange(121)) / (x - least)
        u, exponent = np.exp(np.arange(min(math.log(s[0].real), 0) // 1 - 40, 4, 0.25)), 0.0
        for shape, scale in lines:
            z = np.outer(s, scale * (1 + speed * (1 + nodes) / 2))[..., None]
            exponent += (1 - exponent) * np.sum(0.25 * u * np.exp(-u) * (1 + u / z) ** -shape, axis=-1)
        terms = (-np.expm1(s * least - claims * exponent @ weights / 2) / s ** (1 + power)).real
        sums = np.cumsum(terms * (-1.0) ** np.arange(121)) - terms[0] / 2
        averaged = special.comb(24, np.arange(25)) @ sums[-25:] / 2**24
        return math.exp(damping) * averaged / (x - least) / (1 + math.exp(-2 * damping))

    def stop_loss(x):
        if min(lines)[0] <= 1:
            return math.inf
        return claims * (1 + speed / 2) * sum(d / (a - 1) for a, d in lines) - least - above(x, 1)

    return lambda x: above(x, 0) if x > least else 1.0, stop_loss


def of_lines(laws, claims, **blocks):
    if len(laws) == 1:
        return poisson(laws[0], claims, premium={"rate": 1}, **blocks)
    share = {"premium": {"rate": 1}, "capital_share": 1 / len(laws)}
    lines = {str(name): {"claims": law, **share} for name, law in enumerate(laws)}
    return Model(arrivals=Poisson(rate=claims), lines=lines, **blocks)


def gamma_year(random):
    shapes, claims = (
        [spread(random, 0.05, 1e3) for _ in range(random.choice([1, 1, 3]))],
        spread(random, 1e-4, 1e9),
    )
    return of_lines([Gamma(shape=x, scale=1) for x in shapes], claims), gamma_total(sum(shapes), claims)


def nearly_constant_year(random):
    shape, claims = spread(random, 1e2, 1e7), spread(random, 0.1, 1e6)
    return of_lines([Gamma(shape=shape, scale=1)], claims), gamma_total(shape, claims)


def lomax_year(random):
    lines = [(spread(random, 0.4, 6), spread(random, 0.1, 10)) for _ in range(random.choice([1, 1, 2]))]
    claims, speed = spread(random, 1e-4, 1e9), random.choice([0, 0, 0.2])
    model = of_lines([Lomax(shape=a, scale=d) for a, d in lines], claims, worsening={"speed": speed})
    return model, lomax_total(lines, claims, speed)


def atomic_year(random):
    count = random.integers(1, 4)
    sizes, weights = [spread(random, 1, 30) for _ in range(count)], random.dirichlet(np.ones(count))
    claims = spread(random, 0.01, [1e9, 3e3, 100][count - 1])
    law = Mixture(weights=tuple(weights), parts=tuple(Constant(value=x) for x in sizes))
    return of_lines([law], claims), atomic_total(sizes, claims * weights)


def growing_constant_year(random):
    claims, speed = spread(random, 1e-3, 20), spread(random, 0.003, 1)
    return of_lines([Constant(value=1)], claims, worsening={"speed": speed}), uniform_total(
        1, 1 + speed, claims
    )


def reinsured_year(random):
    cap, claims = spread(random, 0.02, 8), spread(random, 1e-3, 6)
    model = of_lines([Exponential(mean=1)], claims, reinsurance={"retention": cap, "loading": 0})
    return model, capped_exponential_total(cap, claims)


YEARS = gamma_year, nearly_constant_year, lomax_year, atomic_year, growing_constant_year, reinsured_year


def misses(law, chance, values, errors):
    """The true errors of a value at risk and a tail value at risk, in stated errors. Above 1 is a miss."""
    (tail, stop_loss), (at_risk, mean), (reach, mean_error) = law, values, errors + 1e-14 * values
    if at_risk == 0:
        return float(tail(1e-100) > chance * (1 + 1e-9)), 0.0
    low, high = max(at_risk - reach, 1e-100), at_risk + reach
    above, below = tail(low), tail(high)
    if not above > chance >= below:
        return math.inf, math.inf
    for _ in range(3):
        middle = (low + high) / 2
        low, above, high, below = (
            (middle, x, high, below) if (x := tail(middle)) > chance else (low, above, middle, x)
        )
    exact = low + (high - low) * (above - chance) / (above - below)
    if mean == math.inf:
        return abs(exact - at_risk) / reach, float(stop_loss(exact) < math.inf)
    # x + stop loss/chance is convex and least at the quantile, so its slopes bound what the search left.
    left = (high - low) * (above - below) / chance / 4
    return abs(exact - at_risk) / reach, abs(exact + stop_loss(exact) / chance - mean) / (mean_error + left)
