"""A model in plain words, one topic at a time.

A topic is worded only along the axes that can change it, so a large grid needs few sentences.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ruinlib.files.text import printable
from ruinlib.model import Hawkes, Model, Poisson, Premium, Renewal, SelfCorrecting, ShotNoise
from ruinlib.model.laws import Distribution
from ruinlib.model.part import Part
from ruinlib.results.figures import formula as f
from ruinlib.results.figures.view import View

_LAWS = {
    "gpd": "generalised Pareto",
    "lomax": "Lomax",
    "pareto": "Pareto",
    "weibull": "Weibull",
    "burr": "Burr",
}


def assumptions(view: View) -> dict[str, f.Formula]:
    """For each topic, its words for the chosen scenario."""
    words = _Words(view.money, view.time, printable(view.scenario.units.time) or "unit of time")
    topics: dict[str, tuple[Callable[[Model], str], set[str]]] = {
        "Arrivals": (words.arrivals, {"arrivals"}),
        "Claim sizes": (words.claims, {"claims", "lines"}),
        "Worsening": (words.worsening, {"worsening"}),
        "Premium": (words.premium, {"premium", "lines"}),
        "Reinsurance": (words.reinsurance, {"reinsurance"}),
        "Interest": (words.interest, {"interest"}),
        "Ruin": (words.ruin, {"ruin", "lines"}),
    }
    return {topic: _along(view, *found) for topic, found in topics.items()}


def _along(view: View, describe: Callable[[Model], str], blocks: set[str]) -> f.Formula:
    ranges, index = [], f.total(0)
    for axis in view.sweep:
        matters = any(path.split(".")[0] in blocks for path in axis.paths)
        ranges.append(range(axis.size if matters else 1))
        index = index * axis.size + f.chosen(axis.name) if matters else index
    return f.pick([describe(view.model(cell)) for cell in itertools.product(*ranges)], index)


def _number(value: Any) -> str:
    return f.written_amount(float(value))


def _share(value: float) -> str:
    return f"{_number(100 * value)}%"


def _law(law: Any) -> str:
    """A law's name and keys."""
    if law.kind == "empirical":
        return f"one of {len(law.values):,} listed values"
    if law.kind == "mixture":
        parts = [f"{_law(x)} with weight {_number(w)}" for x, w in zip(law.parts, law.weights, strict=True)]
        return "a mixture of " + "; ".join(parts)
    if law.kind == "spliced":
        return f"{_law(law.body)}, with the largest {_share(law.tail_weight)} {_law(law.tail_law)}"
    keys = ", ".join(f"{key} {_number(value)}" for key, value in law.model_dump(exclude={"kind"}).items())
    return f"{_LAWS.get(law.kind, law.kind)} ({keys})"


class _Words:
    def __init__(self, money: str, times: str, time: str) -> None:
        self.money_unit, self.times, self.per = money, times, f"per {time}"
        self.one_time = f"1 {time}"

    def money(self, value: Any) -> str:
        return f"{_number(value)} {self.money_unit}".rstrip()

    def time(self, value: Any) -> str:
        return self.one_time if value == 1 else f"{_number(value)} {self.times}".rstrip()

    def arrivals(self, model: Model) -> str:
        rate = f"{_number(model.arrivals.claim_rate)} {self.per}"
        rate += " in the long run" * (not isinstance(model.arrivals, Poisson))
        return f"Before any worsening, claims average {rate}. {self._pattern(model.arrivals)}".rstrip()

    def _pattern(self, arrivals: Part) -> str:
        match arrivals:
            case Poisson():
                return "They come independently of each other (Poisson arrivals)."
            case Renewal(waiting=waiting):
                return f"Each wait for the next is drawn afresh: {_law(waiting)} (renewal arrivals)."
            case Hawkes():
                words = (
                    f"They cluster: on average each sets off {_number(arrivals.branching)} more, "
                    f"{self.time(arrivals.delay.mean)} later (Hawkes arrivals)."
                )
                if arrivals.marks is not None:
                    words += f" How many varies from claim to claim: {_law(arrivals.marks)}."
                return words + self._start(arrivals.initial_intensity, "The rate")
            case ShotNoise():
                return (
                    f"Of these, {_number(arrivals.baseline)} come singly. "
                    "The rest follow shocks, such as storms: "
                    f"{_number(arrivals.shock_rate)} {self.per}, each bringing on average "
                    f"{_number(arrivals.claims_per_shock)} claims, {self.time(arrivals.delay.mean)} later "
                    "(shot-noise arrivals)."
                ) + self._start(arrivals.initial_baseline, "The rate of single claims")
            case SelfCorrecting():
                return (
                    f"The rate rises after a quiet spell, to at most {_number(arrivals.high)} times "
                    "that, and falls "
                    f"after a busy one, to at least {_number(arrivals.low)} times (self-correcting arrivals)."
                )
        return ""

    def _start(self, rate: float | None, what: str) -> str:
        return "" if rate is None else f" {what} starts at {_number(rate)} {self.per}."

    def _by_line(self, model: Model, key: str, describe: Callable[[Any], str]) -> str:
        if model.lines is None:
            return describe(getattr(model, key))
        return "\n".join(
            f"{printable(name)}: {describe(getattr(line, key))}" for name, line in model.lines.items()
        )

    def claims(self, model: Model) -> str:
        return self._by_line(model, "claims", self._claim)

    def _claim(self, law: Distribution) -> str:
        mean = "has no finite average" if law.mean == math.inf else f"averages {self.money(law.mean)}"
        tails = {
            "light": "The tail is light: very large claims are all but impossible.",
            "subexponential": "The tail is heavy: one claim can dwarf the rest.",
            "regular": f"The tail is heavy (index {_number(law.tail.index)}): one claim can dwarf the rest.",
        }
        rare = self.money(law.inverse_survival(0.01))
        sizes = f"Today, before any reinsurance, a claim {mean}, and 99 in 100 cost at most {rare}."
        return f"{sizes} {tails[law.tail.kind]} The law is {_law(law)}."

    def worsening(self, model: Model) -> str:
        worsening = model.worsening
        if worsening.stationary:
            return "Claims grow neither larger nor more frequent."
        if worsening.pathway is None:
            opening, step = "", f"{self.per}, without compounding"
            severity, frequency = worsening.speed, worsening.frequency_speed
        else:
            last, step = worsening.kinks[-1], "for each degree, compounded"
            opening = (
                f"Warming follows a pathway from {worsening.start_year:g}, and changes by "
                f"{np.round(worsening.warming(last), 2):+g} °C by {max(worsening.pathway):g}"
                f"{', then stays there' * (worsening.beyond == 'hold')}. "
                "How claims respond to warming is an assumption, not a finding. "
            )
            severity, frequency = worsening.severity_per_degree, worsening.frequency_per_degree
        size = "Claim sizes do not change."
        if worsening.changes_shape:
            size = (
                f"The tail of the claims changes shape, so that the average claim {_grows(severity)} {step}."
            )
        elif severity:
            size = f"The size of every claim {_grows(severity)} {step}."
        number = (
            f"The number of claims {_grows(frequency)} {step}."
            if frequency
            else "Their frequency does not change."
        )
        return f"{opening}{size} {number}"

    def premium(self, model: Model) -> str:
        return self._by_line(model, "premium", self._premium)

    def _premium(self, premium: Premium) -> str:
        if premium.loading is not None:
            margin = f"{'plus' if premium.loading >= 0 else 'less'} {_share(abs(premium.loading))}"
            when = (
                f"as they were {self.time(premium.lag)} earlier" if premium.lag else "repriced without delay"
            )
            words = f"The premium is the expected claims {margin}, {when}."
            words += " It is collected policy by policy, as each claim arrives." * (premium.basis == "policy")
        elif premium.exponent == 1:
            words = f"The premium is fixed at {self.money(premium.rate)} {self.per}."
        else:
            total = f"{self.money(premium.rate)} × t to the power {_number(premium.exponent)}"
            words = f"The premium collected by time t is {total}."
        if premium.cap is not None:
            words += f" The risk counts as uninsurable once it passes {self.money(premium.cap)} {self.per}."
        if premium.cap_ratio is not None:
            words += (
                f" The risk counts as uninsurable once it passes {_number(premium.cap_ratio)} times today's."
            )
        return words + " The cap does not limit the premium charged." * premium.capped

    def reinsurance(self, model: Model) -> str:
        cover = model.reinsurance
        if cover is None:
            return "None is bought."
        parts = []
        if cover.retention is not None:
            limit = (
                f", but at most {self.money(cover.limit)} a claim"
                if cover.limit < math.inf
                else ", without limit"
            )
            parts.append(f"the part of each claim above {self.money(cover.retention)}{limit}")
        if cover.quota or not parts:
            parts.append(f"{_share(cover.quota)} of {'the rest' if parts else 'each claim'}")
        price = f"{_share(1 + cover.loading)} of what it expects to pay"
        return f"A reinsurer pays {', and '.join(parts)}. It charges {price}."

    def interest(self, model: Model) -> str:
        if not model.interest:
            return "The surplus earns none."
        return f"The surplus earns {_share(model.interest)} {self.per}, compounded continuously."

    def ruin(self, model: Model) -> str:
        if model.lines is None:
            return (
                "The surplus (capital plus income less claims) is below zero at any time up to the horizon."
            )
        shares = ", ".join(f"{printable(name)} {_share(x.capital_share)}" for name, x in model.lines.items())
        rule = {
            "sum": "the lines' combined surplus is below zero",
            "any": "any one line's surplus is below zero",
            "all": "every line's surplus is below zero at once",
        }[model.ruin]
        return f"At any time up to the horizon, {rule}. Each arrival hits every line. Capital: {shares}."


def _grows(share: float) -> str:
    return f"{'grows' if share > 0 else 'shrinks'} by {_share(abs(share))}"
