"""A fit written as a commented scenario file that runs as it stands."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ruinlib.calibration import assumptions
from ruinlib.calibration.fit import Fit
from ruinlib.calibration.projection import Projection
from ruinlib.calibration.summary import summary, wrapped
from ruinlib.files.dates import day_at
from ruinlib.files.errors import InputError
from ruinlib.files.text import printable
from ruinlib.model.pathways import PATHWAYS


def scenario_text(
    fit: Fit, estimate: Projection, warnings: Sequence[str], draws: Sequence[Projection] = ()
) -> str:
    catalogue = fit.catalogue
    head = ["Written by ruinflow fit. Replace the lines marked ASSUMPTION: no catalogue can supply them.", ""]
    head += [
        *summary(fit).split("\n"),
        *(line for text in warnings for line in ["", *wrapped(f"Warning: {text}")]),
    ]
    synthetic = " The catalogue is labelled as synthetic." * catalogue.synthetic
    about = f"Fitted to {fit.events.count:,} losses in {Path(catalogue.path).name}."
    about += f" Time 0 is {day_at(estimate.year)}."
    premium = assumptions.premium(estimate)
    priced = (
        "on the expected claims" if "loading" in premium else "a year, as an infinite mean allows no loading"
    )
    lines = [
        *(f"# {printable(line)}".rstrip() for line in head),
        "",
        f"description: {_text(about + synthetic)}",
        f"seed: {fit.options.seed}",
        f"units: {{money: {_text(catalogue.unit or catalogue.loss_name[:60])}, time: year}}",
        "model:",
        *_block("arrivals", estimate.arrivals or {}),
        *_block("claims", estimate.claims),
        *_worsening(estimate),
        f"  premium: {_flow(premium)}  # ASSUMPTION: {priced}",
        *_sweep(estimate, draws),
        f"capital: {_flow(assumptions.capitals(estimate))}  # ASSUMPTION: half, once and twice a bad year",
        f"horizon: {_flow(assumptions.HORIZONS)}  # ASSUMPTION: in years",
        f"precision: {0.05 if draws else 0.02}",
        f"max_claims: {'2e7' if draws else '1e8'}  # keeps a first run short; raise it if imprecise",
    ]
    return "\n".join(lines) + "\n"


def _text(text: str) -> str:
    """Someone's text as a quoted YAML string."""
    return json.dumps(printable(text), ensure_ascii=False)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    return value if isinstance(value, str) else re.sub(r"e\+0?", "e", f"{value:.6g}")


def _block(name: str, block: dict[str, Any]) -> list[str]:
    return [f"  {name}:", *(f"    {key}: {_flow(value)}" for key, value in block.items())]


def _worsening(estimate: Projection) -> Iterator[str]:
    if not estimate.worsening:
        return
    remarks = {
        "speed": "claims grow by this share of their size at time 0, each year",
        "frequency_speed": "and their number by this share, apart from those that only grow past the floor",
        "pathway": f"ASSUMPTION: one of {', '.join(PATHWAYS)}",
        "severity_per_degree": "ASSUMPTION: that warming caused the whole past trend, and will go on alike",
        "frequency_per_degree": "ASSUMPTION: the same",
    }
    yield "  worsening:"
    for key, value in estimate.worsening.items():
        yield f"    {key}: {_flow(value)}" + (f"  # {remarks[key]}" if key in remarks else "")


def _sweep(estimate: Projection, draws: Sequence[Projection]) -> Iterator[str]:
    if not draws:
        return
    yield "sweep:"
    yield "  # Each draw refits a catalogue simulated from the estimate, and charges the estimate's premium"
    yield "  # at time 0. So a new premium above must be carried into these, in proportion to 1 + loading."
    yield "  draw:"
    labels = ["estimate", *(f"draw_{number:0{len(str(len(draws)))}}" for number in range(1, len(draws) + 1))]
    for label, draw in zip(labels, (estimate, *draws), strict=True):
        trends = {
            f"worsening.{key}": x for key, x in draw.worsening.items() if key.endswith(("speed", "degree"))
        }
        paths = {"arrivals": draw.arrivals, "claims": draw.claims, **trends}
        yield f"    {label}:"
        for path, value in (paths | {"premium": assumptions.same_premium(estimate, draw)}).items():
            yield f"      {path}: {_flow(value)}"


def write_scenario(text: str, path: Path) -> None:
    """The file appears whole or not at all, and only if it can be loaded."""
    from ruinlib.scenario import load_scenario

    path = path.resolve()
    draft = path.with_name(f".fit-{os.getpid()}.yaml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        try:
            load_scenario(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except InputError as error:
        cause = str(error).replace(str(draft), path.name)
        raise InputError(f"The fit is too extreme to run, so nothing was written. {cause}") from None
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written: {error.strerror}.") from None
