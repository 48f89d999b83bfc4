"""One line of business as the methods see it: losses going out and income coming in.

Both are net of reinsurance and discounted to time 0. The discounted surplus is then simply

    capital + income(t) + Σ policy_income(tᵢ) − Σ loss(tᵢ),

and has the sign of the real one, so no method needs to know about interest or treaties.
A method asks the properties of a book what holds, and never which terms made it so.
Every function of time takes arrays.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ruinlib.model.arrays import Floats, Values
from ruinlib.model.integral import Integral
from ruinlib.model.laws import Distribution
from ruinlib.model.laws.derived import Scaled
from ruinlib.model.terms import Premium, Reinsurance
from ruinlib.model.worsening import Worsening

_SMALLEST_DISCOUNT = 1e-150  # money stays representable after it is divided by this


@dataclass(frozen=True, eq=False)
class Book:
    claims: Distribution
    premium: Premium
    capital_share: float
    claim_rate: float
    worsening: Worsening
    reinsurance: Reinsurance | None
    interest: float

    @property
    def is_discounted(self) -> bool:
        """Whether later money is worth less."""
        return self.interest > 0

    @property
    def discount_time(self) -> float:
        """The time in which the discount factor falls to 1/e: infinite if money is not discounted."""
        return 1 / self.interest if self.interest else math.inf

    @cached_property
    def undiscounted(self) -> "Book":
        """The same business with every amount in the money of its day."""
        return replace(self, interest=0.0) if self.interest else self

    @property
    def has_identical_losses(self) -> bool:
        """Whether `loss` is one law at all times."""
        return not (self.worsening.changes_severity or self.is_discounted)

    @property
    def is_stationary(self) -> bool:
        """Whether the law of a loss, the arrival rate and the income rate all stay as they start."""
        return self.worsening.stationary and not self.is_discounted and self.premium.exponent == 1

    @property
    def income_can_fall(self) -> bool:
        """Whether anything is paid out between claims. If not, `income_rate` is never negative."""
        return self.reinsurance is not None

    @property
    def moves_only_at_claims(self) -> bool:
        """Whether `income` is 0 because all premium comes with the arrivals and nothing is paid between."""
        return self.premium.basis == "policy" and not self.income_can_fall

    @property
    def keeps_claim_shape(self) -> bool:
        """Whether a net claim is a fixed share of the gross one."""
        return self.reinsurance is None or self.reinsurance.retention is None

    @property
    def kinks(self) -> Floats:
        """The times at which rates may bend, starting with 0."""
        return np.union1d(self.worsening.kinks, self.worsening.kinks + self.premium.lag)

    def discount(self, time: Values) -> Values:
        return np.exp(-self.interest * time) if self.interest else 1.0

    def arrival_rate(self, time: Values) -> Values:
        """The long-run claim rate times the frequency factor."""
        return self.claim_rate * self.worsening.frequency(time)

    def gross_claim(self, time: Values) -> Distribution:
        return self.worsening.apply(self.claims, time)

    def net_claim(self, time: Values) -> Distribution:
        """A claim after reinsurance, in the money of its day."""
        claim = self.gross_claim(time)
        return self.reinsurance.retained(claim) if self.reinsurance else claim

    def loss(self, time: Values) -> Distribution:
        """A claim after reinsurance, discounted."""
        claim = self.net_claim(time)
        return Scaled(claim, np.maximum(self.discount(time), _SMALLEST_DISCOUNT)) if self.interest else claim

    def loss_of(self, gross: Floats, time: Floats) -> Floats:
        """The losses that claims of these gross sizes cause."""
        net = self.reinsurance.kept(gross) if self.reinsurance else gross
        return net * np.maximum(self.discount(time), _SMALLEST_DISCOUNT) if self.interest else net

    def _price(self, time: Values, loading: float) -> Values:
        return (1 + loading) * self.gross_claim(np.maximum(time - self.premium.lag, 0.0)).mean

    def premium_rate(self, time: Values) -> Values:
        """What customers pay per unit time, in the money of the day; on the policy basis, on average."""
        premium = self.premium
        if premium.loading is None:
            with np.errstate(divide="ignore", over="ignore"):
                growth = np.minimum(np.power(time, premium.exponent - 1), 1e200)
            return (premium.rate or 0.0) * premium.exponent * growth
        priced_at = time if premium.basis == "policy" else np.maximum(time - premium.lag, 0.0)
        return self.arrival_rate(priced_at) * self._price(time, premium.loading)

    def policy_income(self, time: Values) -> Values:
        """The discounted premium that comes with an arrival: 0 unless the basis is `policy`."""
        if self.premium.loading is None or self.premium.basis != "policy":
            return 0.0
        return self.discount(time) * self._price(time, self.premium.loading)

    def cover_rate(self, time: Values) -> Values:
        """What reinsurance costs per unit time, in the money of the day."""
        if self.reinsurance is None:
            return 0.0
        ceded = self.reinsurance.ceded_mean(self.gross_claim(time))
        return (1 + self.reinsurance.loading) * self.arrival_rate(time) * ceded

    def net_premium_rate(self, time: Values) -> Values:
        """The premium rate less the cost of reinsurance, in the money of the day."""
        cover = self.reinsurance
        if cover is None or cover.retention is None or cover.limit < math.inf:
            return self.premium_rate(time) - self.cover_rate(time)
        # An unlimited layer comes to take nearly all of a worsening claim: subtract the large terms first.
        whole = self.arrival_rate(time) * ((1 + cover.loading) * self.gross_claim(time).mean)
        kept = self.arrival_rate(time) * (1 + cover.loading) * self.net_claim(time).mean
        return (self.premium_rate(time) - whole) + kept

    def income_rate(self, time: Values) -> Values:
        """Continuous premium less the cost of reinsurance, discounted. It can be negative."""
        rate = -self.cover_rate(time) if self.premium.basis == "policy" else self.net_premium_rate(time)
        return self.discount(time) * rate + np.zeros(np.shape(time))

    @cached_property
    def _income(self) -> Integral:
        return Integral(self.income_rate, self.kinks)

    @cached_property
    def _cover(self) -> Integral:
        return Integral(lambda time: self.discount(time) * self.cover_rate(time), self.kinks)

    def income(self, time: Values) -> Values:
        """∫₀ᵗ income_rate."""
        rate, power = self.premium.rate, self.premium.exponent
        if rate is None:
            return self._income(time)
        with np.errstate(over="ignore"):
            if self.interest:
                in_full = special.gamma(power + 1) * np.power(self.interest, -power)
                unit = np.minimum(in_full, 1e250) * special.gammainc(power, self.interest * time)
            else:
                unit = np.minimum(np.power(time, power), 1e250)
        return rate * unit - self._cover(time) if self.reinsurance else rate * unit

    def scan_times(self, end: float) -> Floats:
        """Times up to `end`, close enough together to show every sign change of a rate."""
        times = np.union1d(np.exp2(np.arange(-60, math.log2(end), 1 / 32)), self.kinks)
        return np.append(times[times < end], end)

    @cached_property
    def uninsurable_time(self) -> float:
        """When the premium rate first exceeds its cap: infinite if it never does."""
        if not self.premium.capped:
            return math.inf
        cap = self.premium.cap or (self.premium.cap_ratio or 1.0) * self.premium_rate(0.0)
        times = self.scan_times(1e50)
        over = np.flatnonzero(self.premium_rate(times) > cap * (1 + 1e-14))
        if over.size == 0:
            return math.inf
        before = times[max(over[0] - 1, 0)]
        if self.premium_rate(before) >= cap:
            return 0.0 if self.premium_rate(0.0) >= cap and before < 1e-9 else float(before)
        return optimize.brentq(
            lambda time: self.premium_rate(time) - cap, before, times[over[0]], xtol=1e-300
        )
