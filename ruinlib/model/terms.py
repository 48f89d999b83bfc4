"""The terms of business: the premium charged and the reinsurance bought."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ruinlib.model.arrays import Values
from ruinlib.model.laws import Distribution
from ruinlib.model.laws.derived import Retained, Scaled, net_of_layer
from ruinlib.model.part import NonNegative, Part, Positive, PositiveOrInfinite, Real, rule

Loading = Annotated[Real, Field(gt=-1)]


class Premium(Part):
    """Expected claims of `lag` ago times 1 + `loading`, or a total of rate·t^exponent by time t."""

    loading: Loading | None = None
    lag: NonNegative = 0.0
    rate: NonNegative | None = None
    exponent: Annotated[Positive, Field(le=20)] = 1.0
    basis: Literal["continuous", "policy"] = "continuous"
    cap: Positive | None = None
    cap_ratio: Annotated[Real, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if (self.loading is None) == (self.rate is None):
            raise rule("must give either a loading or a rate, and not both")
        if self.rate is None and self.exponent != 1:
            raise rule("goes with a rate, not a loading", at="exponent")
        if self.loading is None and self.lag:
            raise rule("goes with a loading, not a rate", at="lag")
        if self.loading is None and self.basis == "policy":
            raise rule("needs a loading, not a rate", at="basis")
        if self.cap is not None and self.cap_ratio is not None:
            raise rule("cannot be given together with a cap", at="cap_ratio")
        if self.cap_ratio is not None and self.exponent != 1:
            raise rule("needs a first rate that is positive and finite: use cap instead", at="cap_ratio")
        return self

    @property
    def capped(self) -> bool:
        return self.cap is not None or self.cap_ratio is not None


class Reinsurance(Part):
    """Cedes the layer of `limit` above `retention` of each claim, then the share `quota` of what is left."""

    retention: NonNegative | None = None
    limit: PositiveOrInfinite = math.inf
    quota: Annotated[NonNegative, Field(lt=1)] = 0.0
    loading: Loading

    @model_validator(mode="after")
    def _check_cover(self) -> Self:
        if self.retention is None and self.limit < math.inf:
            raise rule("needs a retention to start from", at="limit")
        if self.retention is None and "quota" not in self.model_fields_set:
            raise rule("must give a retention, a quota or both")
        if self.retention == 0 and self.limit == math.inf:
            raise rule("must be above 0 when there is no limit, or no risk is left", at="retention")
        return self

    def retained(self, claim: Distribution) -> Distribution:
        """The law of what the insurer still pays."""
        if self.retention is not None:
            claim = Retained(claim, self.retention, self.limit)
        return Scaled(claim, 1 - self.quota) if self.quota else claim

    def kept(self, gross: Values) -> Values:
        """What the insurer still pays of claims of these sizes."""
        if self.retention is not None:
            gross = net_of_layer(gross, self.retention, self.limit)
        return (1 - self.quota) * gross

    def ceded_mean(self, claim: Distribution) -> Values:
        """What the reinsurer expects to pay of one claim."""
        if self.retention is None:
            layer = 0.0
        elif self.limit == math.inf:
            layer = claim.stop_loss(self.retention)
        else:
            layer = claim.layer(self.retention, self.retention + self.limit)
        return (1 - self.quota) * layer + self.quota * claim.mean if self.quota else layer
