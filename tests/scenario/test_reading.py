"""Files as people save and type them read as meant."""

import json
import math
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlib import Lomax, Model, Poisson, Premium, load_scenario
from ruinlib.model import Empirical, Exponential, GeneralisedPareto, Reinsurance, Spliced
from ruinlib.scenario import examples, long_lists
from scenario_texts import BASE, LOMAX, POISSON, changed, load, models, refusal, swept

MODEL = Model(arrivals=Poisson(rate=1), claims=Lomax(shape=1.5, scale=1), premium=Premium(loading=0.2))
DATA = {"name": "Prämien 😀", "model": MODEL.model_dump(), "capital": [100, 500], "horizon": 20}
NAMED = "name: Prämien 😀\n" + BASE

SAVED = {
    "bom": NAMED.encode("utf-8-sig"),
    "utf-16": NAMED.encode("utf-16"),
    "crlf": NAMED.replace("\n", "\r\n"),
    "separate accents": unicodedata.normalize("NFD", NAMED),
    "tab indents": NAMED.replace("  ", "\t"),
    "tabs after colons": NAMED.replace(": ", ":\t"),
    "no-break indents": NAMED.replace("  ", "\xa0\xa0"),
    "fenced": f"```yaml\n{NAMED}```\n",
    "document markers": f"%YAML 1.2\n---\n{NAMED}...\n",
    "json": json.dumps(DATA, separators=(",", ":")),
    "json with tabs and a comment": "// the grid\n" + json.dumps(DATA, indent="\t"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_form_reads_as_the_plain_file(tmp_path, form):
    scenario = load(tmp_path, SAVED[form])
    assert (scenario.name, scenario.model(0), scenario.request.capital) == ("Prämien 😀", MODEL, (100, 500))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1e6", [1e6]),
        ("[7%, 0.5 %, '3']", [0.005, 0.07, 3]),
        ("1_000", [1000]),
        ("1'500", [1500]),
        ("1,000,000", [1e6]),
        ("2 000", [2000]),
        ("010", [10]),
        ("[100,500]", [100, 500]),
        ("[0,10,100]", [0, 10, 100]),
        ("[1.5,2.5]", [1.5, 2.5]),
        ("[3, 2, 1]", [3, 2, 1]),
        ("{from: 0.1, to: 1, count: 4}", [0.1, 0.4, 0.7, 1]),
        ("{from: 0, to: 0.3, step: 0.1}", [0, 0.1, 0.2, 0.3]),
        ("{from: 1e4, to: 10, count: 4, spacing: log}", [1e4, 1000, 100, 10]),
    ],
)
def test_numbers_are_exactly_those_meant(tmp_path, text, values):
    assert list(load(tmp_path, changed("[100, 500]", text)).request.capital) == values


@pytest.mark.parametrize("text", ["inf", ".inf", "Infinity", ".Inf", "∞"])
def test_the_infinite_horizon(tmp_path, text):
    assert load(tmp_path, changed("20", f"[1, {text}]")).request.horizon == (1, math.inf)


@pytest.mark.parametrize("kind", ["Self-correcting", "self correcting", "SelfCorrecting", "SELF_CORRECTING"])
def test_keywords_in_any_case(tmp_path, kind):
    text = changed(POISSON, f"{{kind: {kind}, rate: 1, low: 0.5, high: 2, steepness: 1}}")
    scenario = load(tmp_path, text + "methods: Big Jump")
    assert (scenario.model(0).arrivals.kind, scenario.request.methods) == ("self_correcting", ("big_jump",))


@pytest.mark.parametrize(
    "text", ["{ruin_bounds: }", "{ruin_bounds: {}}", "{ruin_bounds: true}", "[ruin_bounds]"]
)
def test_a_measure_is_asked_for_by_naming_it(tmp_path, text):
    measures = load(tmp_path, f"{BASE}measures: {text}").request.measures
    assert measures.model_dump(exclude_none=True) == {"ruin_bounds": {}}


def test_anchors_and_merge_keys(tmp_path):
    text = swept("claims: {same: *law, wide: {<<: *law, scale: 3}}", base=changed(LOMAX, f"&law {LOMAX}"))
    assert [x.claims for x in models(load(tmp_path, text))] == [MODEL.claims, Lomax(shape=1.5, scale=3)]


def test_a_long_list_keeps_its_values_and_line_numbers(tmp_path):
    values = [i / 7 for i in range(300)]
    text = changed(LOMAX, "{kind: empirical, values: [" + ",\n    ".join(map(str, values)) + "]}")
    assert list(load(tmp_path, text).model(0).claims.values) == values
    assert refusal(tmp_path, text.replace(" 2.0,", " -2,")).startswith("grid.yaml:17: ")
    assert refusal(tmp_path, text + "seed: x").startswith("grid.yaml:307: ")
    assert load(tmp_path, f'{text}description: "{values}"').description == str(values)


@pytest.mark.parametrize(("opening", "gap", "closing"), [(" [", ",", "]"), ("\n    - ", "\n    - ", "")])
def test_a_long_list_without_spaces_or_with_dashes_reads_alike(tmp_path, opening, gap, closing):
    values = [i / 7 for i in range(300)]
    items = opening + gap.join(map(str, values)) + closing
    text = changed(" " + LOMAX, f"\n    kind: empirical\n    values:{items}")
    assert len(long_lists.set_aside(text)[1]) == 1
    assert list(load(tmp_path, text).model(0).claims.values) == values
    for wrong, word in ((text.replace(f"{gap}2.0{gap}", f"{gap}-2{gap}"), "-2"), (text + "seed: ?x", "?x")):
        line = wrong[: wrong.index(word)].count("\n") + 1
        assert refusal(tmp_path, wrong).startswith(f"grid.yaml:{line}: ")


def test_a_long_list_hides_no_decimal_comma_and_changes_no_text(tmp_path):
    numbers = ",".join(map(str, range(1, 200)))
    assert "decimal comma" in refusal(tmp_path, swept(f"interest: [{numbers},0,05]"))
    lines = ["values:", *(f"- {i}" for i in range(200))]
    assert load(tmp_path, BASE + "\n  ".join(["description: |", *lines])).description == "\n".join(lines)


def test_a_mapping_may_hold_model_objects_and_arrays():
    claims = Spliced(
        body=Empirical(values=[1, 2]), tail=GeneralisedPareto(xi=0.3, scale=1, threshold=2), tail_weight=0.1
    )
    model = MODEL.changed(claims=claims, reinsurance=Reinsurance(quota=0, loading=0.1))
    sweep = {"claims": [claims, Exponential(mean=2)], "interest": np.array([0, 0.1])}
    scenario = load_scenario({"model": model, "sweep": sweep, "capital": range(3), "horizon": np.float64(1)})
    assert [axis.values for axis in scenario.axes] == [("spliced", "exponential"), (0, 0.1)]
    assert scenario.model(0) == model
    assert scenario.model(3) == model.changed(claims=Exponential(mean=2), interest=0.1)
    assert scenario.request.capital == (0, 1, 2)


@pytest.mark.parametrize("name", examples())
def test_each_example_reads_back_from_its_text(tmp_path, name):
    scenario = load_scenario(name)
    again = load(tmp_path, scenario.text)
    assert (again.request, models(again), again.text) == (scenario.request, models(scenario), scenario.text)


_ODD = ["null", "~", "no", "<<", "1e3", "1.50", "5%", "2030-01-01", "a: b", "#", "*x", "0,05", "from", "kind"]
_LABELS = st.sampled_from(_ODD) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=150
)


@given(st.lists(_LABELS.filter(lambda x: unicodedata.is_normalized("NFC", x)), min_size=1, unique=True))
def test_any_label_survives_the_text(tmp_path, labels):
    sweep = {"claims": {label: Exponential(mean=i + 1) for i, label in enumerate(labels)}}
    scenario = load_scenario(DATA | {"sweep": sweep})
    again = load(tmp_path, scenario.text)
    assert (list(again.axes[0].values), models(again)) == (labels, models(scenario))
