"""No two sentences of a verdict contradict each other, or the numbers that they rest on."""

import itertools
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import twodss
from twodss._inference.inquiry import Inquiry
from twodss._inference.verdict.questions import verdict

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Each claim, and the wordings that make it, wherever in the verdict they stand.
CLAIMS = {
    "nothing": r"Nothing found|not findings",
    "more than chance": r"more than chance\? Yes",
    "weak": r"[Ww]eak evidence",
    "unnamed": r"No feature can be named",
    "global rejects": r"global test rejects",
    "global accepts": r"global test does not reject|Without the support of the global test",
    "q passes": r"\d features? pass",
    "no q passes": r"no feature passes",
    "signals": r"Found \d+ distinct|does name some|goes with",
    "no signals": r"Found no distinct",
    "candidates": r"Narrowly missed|weaker candidate",
    "predicts": r"\? Predicts\.|A panel of \d+ features? (predicts|adds)|selected features predict",
    "predicts together": r"together predict",
    "predicts cohort": r"The panel predicts the|gain in the second cohort|from the second cohort",
    "no prediction": r"No evidence of prediction",
    "cohort fails": r"does not confirm it|no clear evidence that the panel",
    "settled": r"apply\? Settled|^The selection is settled",
    "unsettled": r"Not settled|is not settled|Another seed could select other features \(",
    "condition holds": r"[Cc]ondition holds|guarantees apply",
    "condition fails": r"[Cc]ondition fails|do not apply",
    "none selected": r"\? 0 selected|there are none",
    "speaks of selected": r"The gap is|so unconfirmed|for the selected features",
    "one sample": r"single sample matters|Without \w+, the selection|samples? (each )?matters?:",
    "no one sample": r"No single sample decides",
}
CONTRADICTIONS = {
    "nothing": [
        *("more than chance", "weak", "unnamed", "q passes", "signals", "candidates"),
        *("predicts", "predicts together", "predicts cohort"),
    ],
    "more than chance": ["weak", "unnamed", "global accepts"],
    "unnamed": ["weak", "q passes", "signals", "no prediction"],
    "weak": ["global rejects", "signals", "no q passes"],
    "global accepts": ["global rejects", "signals"],
    "q passes": ["no q passes"],
    "signals": ["no signals"],
    "no prediction": ["predicts", "predicts together", "predicts cohort"],
    "cohort fails": ["predicts cohort", "predicts"],
    "settled": ["unsettled"],
    "condition holds": ["condition fails"],
    "none selected": ["speaks of selected"],
    "one sample": ["no one sample"],
}


def claims_of(inquiry):
    answers = verdict(inquiry, name_samples=True)
    lines = [answers.headline]
    for section in answers.sections:
        lines.append(section.title)
        lines += [line for each in section.findings for line in (each.text, *each.points)]
    text = "\n".join(lines)
    claims = {claim for claim, words in CLAIMS.items() if re.search(words, text, re.MULTILINE)}
    for claim in claims:
        assert claims.isdisjoint(CONTRADICTIONS.get(claim, ())), f"{claim} among {claims}\n{text}"
    assert ("nothing" in claims) == answers.headline.startswith("Nothing found")
    tones = {each.tone for section in answers.sections for each in section.findings}
    assert not ("nothing" in claims and "good" in tones)
    return claims


def test_every_combination_of_test_results(simulate, small):
    """The tests' results are set by hand, since data give some combinations only rarely."""
    fitted = small().fit(*simulate())
    found = fitted.signals()
    panel = fitted.panel()
    result = fitted._result_()
    effects = fitted._inquiry_().effects()
    fields = {**vars(found), "missed_members": (("x3",),), "missed_coverages": (0.8,)}
    cohorts = {
        None: None,
        True: SimpleNamespace(predicts=True, _conclusion=lambda: "The panel predicts the rest."),
        False: SimpleNamespace(predicts=False, _conclusion=lambda: "It was tried."),
    }
    seen = set()
    for p_value, passing, has_signals, predicts, cohort in itertools.product(
        [0.001, 0.08, 0.15, 0.6], [[], [0, 1], [7]], [False, True], [None, False, True], cohorts
    ):
        if (has_signals and p_value > 0.1) or (predicts is None and cohort is not None):
            continue  # the search reports no signal then, and a second cohort needs a panel
        members = found.members if has_signals else ()
        p_values = np.where(np.isin(np.arange(30), passing), 1e-6, 0.9)
        answers = replace(
            fitted._inquiry_().answers,
            signals=type(found)._from_fields(**fields | {"p_value": p_value, "members": members}),
            effects=replace(effects, p_values=p_values),
            panel=None if predicts is None else replace(panel, predicts=predicts),
        )
        inquiry = Inquiry(replace(result, data=None), answers)
        inquiry.cohort = cohorts[cohort]
        claims = claims_of(inquiry)
        seen |= claims
        is_diffuse = cohort or (predicts and p_value < 0.1)
        assert ("nothing" in claims) == (not (passing or has_signals or is_diffuse))
        assert ("more than chance" in claims) == bool(has_signals or (passing and p_value < 0.1))
    assert seen >= {"nothing", *CONTRADICTIONS["nothing"], "cohort fails", "no prediction"}


RULES = [
    {"n_features_to_select": None},
    {"n_features_to_select": 3},
    {"n_features_to_select": None, "threshold": 0.97},
    {"n_features_to_select": None, "threshold": "step"},
    {"n_features_to_select": None, "threshold": "signals"},
    {"n_features_to_select": None, "lam": 50.0},
]


def study(simulate, small, selector, seed):
    """Any strength of effect, rule, study design and fault in the data."""
    rng = np.random.default_rng([seed, len(selector)])
    X, y = simulate(selector, n=48, p=20, effect=[0, 0.35, 0.7, 2][seed % 4], seed=seed)
    if rng.random() < 0.4:
        X["x2"] = X["up"] + X["down"] + 0.1 * X["x2"]
    if rng.random() < 0.3:
        X.iloc[3, :6] += 15
    designs = [
        {},
        {"groups": np.arange(48) // 2},
        {"strata": np.arange(48) % 2},
        {"sample_weight": rng.integers(1, 4, 48)},
    ]
    options = RULES[rng.integers(len(RULES))] | {"covariates": [None, ["x9"]][rng.integers(2)]}
    return small(selector, random_state=seed, **options).fit(X, y, **designs[rng.integers(4)])


@pytest.mark.parametrize("seed", range(4))
def test_verdicts_on_many_kinds_of_data(simulate, small, selector, seed, tmp_path, monkeypatch):
    monkeypatch.setattr("twodss._signals.search._MOST_STEPS", 0)  # one stretch of the sampler
    fitted = study(simulate, small, selector, seed)
    claims_of(fitted._inquiry_())  # as the card first shows it
    fitted.signals()
    fitted.validate(3, n_replicates=2)
    fitted.influence(1, n_replicates=2)
    claims = claims_of(fitted._inquiry_())

    budget = fitted.hoeffding_budget()
    assert ("q passes" in claims) == (fitted.summary()["q_value"] <= 0.1).any()
    assert ("global rejects" in claims) == (fitted.signals_.p_value <= 0.1)
    assert ("settled" in claims) == (budget.covered and budget.settled)
    assert ("condition holds" in claims) == fitted.check_ic(n_draws=1).holds
    assert ("one sample" in claims) == bool(fitted.influence_.decisive)

    fitted.save(tmp_path / "a", include_data=False)
    unchecked = {"condition holds", "condition fails", "speaks of selected"}
    assert claims_of(twodss.load(tmp_path / "a")._inquiry_()) - unchecked == claims - unchecked
