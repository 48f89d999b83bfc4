"""A synthetic catalogue with known parameters, to try `ruinflow fit` on.

python -m ruinlib.calibration.synthetic losses.csv
"""

import argparse
import datetime
from pathlib import Path

import numpy as np

from ruinlib.files.dates import day_at
from ruinlib.model import GeneralisedPareto, Hawkes, Worsening
from ruinlib.model.arrivals import ArrivalProcess
from ruinlib.model.laws import Distribution, Exponential

FIRST_YEAR, YEARS = 1985, 40
ARRIVALS = Hawkes(baseline=6, branching=0.4, delay=Exponential(mean=0.05))
CLAIMS = GeneralisedPareto(xi=0.4, scale=4, threshold=5)
WORSENING = Worsening(frequency_speed=0.025)


def simulate(
    arrivals: ArrivalProcess, claims: Distribution, worsening: Worsening, years: int, seed: int
) -> list[tuple[datetime.date, float]]:
    """Dated losses of a model whose time 0 is the start of FIRST_YEAR."""
    random = np.random.default_rng(seed)
    times = worsening.time_at(arrivals.sample(random, 1, worsening.clock(years)).times)
    losses = claims.sample(random, times.size) * worsening.severity(times)
    return [(day_at(FIRST_YEAR + time), float(loss)) for time, loss in zip(times, losses, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m ruinlib.calibration.synthetic", description="Write a synthetic loss catalogue."
    )
    parser.add_argument("file", type=Path, help="a CSV file that does not exist yet")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rows = simulate(ARRIVALS, CLAIMS, WORSENING, YEARS, abs(arguments.seed))
    try:
        with arguments.file.open("x", encoding="utf-8") as file:
            file.write(
                "SYNTHETIC catalogue simulated by ruinflow: none of these losses happened\nDate,Loss (MEUR)\n"
            )
            file.writelines(f"{day},{loss:.4f}\n" for day, loss in rows)
    except OSError as error:
        parser.error(f"{arguments.file}: {error.strerror}")
    print(f"Wrote {len(rows)} synthetic losses to {arguments.file}")


if __name__ == "__main__":
    main()
