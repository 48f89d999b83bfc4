"""How often the 95% intervals of `simulation` cover exact answers.

PYTHONPATH=tests python tests/simulation/coverage_audit.py [SEEDS [PRECISION ...]]
"""

import sys
import time

import numpy as np

from exact_totals import CASES, exact_ruin, misses


def main(seeds=200, *precisions):
    for precision in map(float, precisions or (0.05, 0.01)):
        everything = []
        for name, case in CASES.items():
            start, (value, correction) = time.process_time(), exact_ruin(*case, cells=16384)
            scores = misses(case, value, precision, int(seeds))
            everything += scores.tolist()
            seconds = (time.process_time() - start) / scores.size
            print(
                f"{precision:<6}{name:<28}{value:.5e} ± {correction:.0e}"
                f"  covered {np.mean(abs(scores) < 1.96):.1%}"
                f"  mean {scores.mean():+.2f}  sd {scores.std():.2f}"
                f"  worst {abs(scores).max():.1f}  {seconds:.2f} s",
                flush=True,
            )
        print(f"{precision:<6}in all: covered {np.mean(np.abs(everything) < 1.96):.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
