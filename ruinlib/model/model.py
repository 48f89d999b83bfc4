"""The whole model: arrivals, claims, worsening and terms, which combine freely."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ruinlib.model.arrivals import Arrivals
from ruinlib.model.book import Book
from ruinlib.model.laws import Law
from ruinlib.model.part import NonNegative, Part, Positive, rule
from ruinlib.model.terms import Premium, Reinsurance
from ruinlib.model.worsening import Worsening


class Line(Part):
    """A line of business. Every arrival brings it a claim, independent of the other lines' claims."""

    claims: Law
    premium: Premium
    capital_share: Annotated[Positive, Field(le=1)]


class Model(Part):
    """An insurer: `claims` and `premium` for one line of business, or `lines` and a `ruin` rule for more."""

    arrivals: Arrivals
    claims: Law | None = None
    premium: Premium | None = None
    lines: dict[str, Line] | None = None
    ruin: Literal["sum", "all", "any"] = "sum"
    worsening: Worsening = Worsening()
    reinsurance: Reinsurance | None = None
    interest: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("claims", "premium"):
            if self.lines is None and getattr(self, key) is None:
                raise rule("must be given, unless the model has lines", at=key)
            if self.lines is not None and getattr(self, key) is not None:
                raise rule("must be left out when the model has lines: each line has its own", at=key)
        if self.lines is None and self.ruin != "sum":
            raise rule("needs a model with lines", at="ruin")
        if self.lines is not None:
            if len(self.lines) < 2:
                raise rule("must hold two or more lines", at="lines")
            shares = sum(line.capital_share for line in self.lines.values())
            if abs(shares - 1) > 1e-3:
                raise rule(f"must have capital shares that sum to 1, not {shares:g}", at="lines")
        for place, claims, premium, _ in self._lines():
            self._check_line(place, claims, premium)
        return self

    def _check_line(self, place: str, claims: Law, premium: Premium) -> None:
        if claims.mean == 0:
            raise rule("must be above 0 some of the time", at=f"{place}claims")
        if self.worsening.changes_shape:
            if not 1 < claims.tail.index < math.inf:
                raise rule("needs Pareto-type claims with a tail index above 1", at="worsening.kind")
            try:
                claims.shape_worsened(2.0)
            except NotImplementedError:
                raise rule("needs a law of claims whose tail index can move", at="worsening.kind") from None
        if claims.mean < math.inf:
            return
        if premium.loading is not None:
            why = "needs claims of finite mean, that is a tail index above 1: charge a rate instead"
            raise rule(why, at=f"{place}premium.loading")
        if self.reinsurance and self.reinsurance.ceded_mean(claims) == math.inf:
            raise rule("must have a limit and no quota when claims have an infinite mean", at="reinsurance")

    def _lines(self) -> list[tuple[str, Law, Premium, float]]:
        if self.claims is not None and self.premium is not None:
            return [("", self.claims, self.premium, 1.0)]
        lines = self.lines or {}
        total = sum(line.capital_share for line in lines.values())
        return [(f"lines.{name}.", x.claims, x.premium, x.capital_share / total) for name, x in lines.items()]

    @cached_property
    def books(self) -> tuple[Book, ...]:
        """One book for each line of business, in the order of their names."""
        shared = (self.arrivals.claim_rate, self.worsening, self.reinsurance, self.interest)
        lines = sorted(self._lines(), key=lambda line: line[0])
        return tuple(Book(claims, premium, share, *shared) for _, claims, premium, share in lines)

    @property
    def is_discounted(self) -> bool:
        """Whether later money is worth less, which holds for all books or for none."""
        return self.books[0].is_discounted

    @property
    def moves_only_at_claims(self) -> bool:
        """Whether every line's discounted surplus stands still between arrivals."""
        return all(book.moves_only_at_claims for book in self.books)

    @property
    def capped(self) -> bool:
        return any(premium.capped for _, _, premium, _ in self._lines())

    @property
    def uninsurable_time(self) -> float:
        """When the first line's premium rate exceeds its cap: infinite if none ever does."""
        return min(book.uninsurable_time for book in self.books)
