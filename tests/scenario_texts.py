"""A small scenario, and ways to load variations of it."""

import textwrap

import pytest

from ruinlib import InputError, load_scenario

BASE = """\
model:
  arrivals: {kind: poisson, rate: 1}
  claims: {kind: lomax, shape: 1.5, scale: 1}
  premium:
    loading: 0.2
capital: [100, 500]
horizon: 20
"""
POISSON = "{kind: poisson, rate: 1}"
LOMAX = "{kind: lomax, shape: 1.5, scale: 1}"


def changed(old, new):
    assert BASE.count(old) == 1
    return BASE.replace(old, new)


def swept(*axes, base=BASE):
    """In BASE, the first axis is on line 9."""
    return base + "sweep:\n" + textwrap.indent("\n".join(axes), "  ") + "\n"


def load(folder, text, *overrides):
    path = folder / "grid.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(path, overrides)


def refusal(folder, text, *overrides):
    """The message, without the folder."""
    with pytest.raises(InputError) as caught:
        load(folder, text, *overrides)
    return str(caught.value).removeprefix(str(folder))[
        1 if str(caught.value).startswith(str(folder)) else 0 :
    ]


def models(scenario):
    return [scenario.model(index) for index in range(scenario.size)]
