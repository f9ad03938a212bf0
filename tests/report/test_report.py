import csv
import io
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.model_selection import KFold

import twodss
from twodss import NoisePathAnalysis, StabilitySelection, noise, selectors
from twodss._io.output.export import ranking_csv
from twodss._report._repeat import python_source

X, y, truth = twodss.datasets.make_sparse(40, 12, coef=(3, -3, 3), random_state=0)
SMALL = {"n_replicates": 10, "random_state": 0, "progress": False}
ODD = ["<script>document.title='x'</script>", "=SUM(A1)", "{{ 7*7 }} $a_$b &amp;"]

pytestmark = pytest.mark.pictures


def text_of(path):
    page = path.read_text(encoding="utf-8").replace("<wbr>", "")  # which shows as nothing
    page = re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page)
    return " ".join(unescape(page).split())


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """An analysis with awkward names and a null test, and its report."""
    table = X.rename(columns=dict(zip(truth, ODD, strict=True)))
    analysis = NoisePathAnalysis(cv=3, n_features_to_select=3, **SMALL).fit(
        table, y.rename("<b>y</b>")
    )
    analysis.null_test(4, n_replicates=2)
    path = tmp_path_factory.mktemp("report") / "odd.html"
    analysis.report(path, notes="<img src=x> kept")
    return analysis, path


def test_it_states_the_results(odd):
    analysis, path = odd
    text = text_of(path)
    assert set(analysis.selected_) == set(ODD)
    for row in analysis.summary().head(3).itertuples():
        slope = np.polyfit(X[truth[ODD.index(row.Index)]], y, 1)[0]
        assert f"{row.Index} {row.score:.3f} yes " + f"{slope:.3g}".replace("-", "−") in text
        assert f"score of {row.Index} {row.low:.3f} to {row.high:.3f}" in text
    assert f"Null test: p = {analysis.null_test_.p_value:.3g}" in text
    assert f"{analysis.check_ic().value:.3f}" in text
    assert "refitted 10 times at each of 10 levels" in text
    assert f"numpy {np.__version__}" in text


def test_in_chromium_names_stay_text_and_nothing_is_fetched(odd, chromium):
    analysis, path = odd
    page, fetched = chromium.new_page(viewport={"width": 380, "height": 800}), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in fetched if not url.startswith("data:")] == [path.as_uri()]
    assert page.title() == page.inner_text("h1") == "Selected features for <b>y</b>"
    assert page.locator("#ranking .selected .name").all_inner_texts() == analysis.selected_
    assert page.inner_text("#notes li") == "<img src=x> kept"
    assert page.locator("script, b").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    with page.expect_download() as download:
        page.click("a[download]")
    assert pd.read_csv(download.value.path())["selected"].tolist() == [True] * 3 + [False] * 9


@pytest.mark.parametrize(
    "analysis",
    [
        NoisePathAnalysis(cv=KFold(3, shuffle=True), n_replicates=3),
        NoisePathAnalysis(SelectKBest(f_regression, k=2), deltas=np.arange(2), n_replicates=3),
        NoisePathAnalysis(
            selectors.ElasticNet(0.7),
            lam=0.3,
            noise=noise.LowRank(np.eye(12, 2), 0.5, scale={"x2": 0}),
            covariates=("x1",),
            n_replicates=3,
            random_state=np.random.default_rng(0),
        ),
        StabilitySelection(lam=[0.2, 0.5], n_replicates=4),
    ],
)
def test_the_settings_repeat_the_run(analysis):
    given = {"X": X, "y": y, "groups": np.arange(40) // 2}
    if analysis.cv != 10:
        del given["groups"]
    source = python_source(analysis.fit(**given)._result_())
    exec(source, given)
    assert given["analysis"].frequencies_.equals(analysis.frequencies_)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("analysis", "phrases"),
    [
        (StabilitySelection(q=3, **SMALL), ["random subsets", "At most 3.8 on average"]),
        (NoisePathAnalysis(lam=99, deltas=[1], **SMALL), ["0 of 12", "λ is too large"]),
        (
            NoisePathAnalysis(lambda X, y: X.T @ y > 60, deltas=[1], **SMALL),
            ["signals were not looked for", "selector=..., # your own <lambda>", "not checked"],
        ),
    ],
)
def test_other_results_from_an_archive_without_data(tmp_path, analysis, phrases):
    analysis.fit(X, y).save(tmp_path / "a", include_data=False)
    twodss.load(tmp_path / "a").report(tmp_path / "a.html")
    text = text_of(tmp_path / "a.html")
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_exported_names_start_no_formula():
    names = ["=SUM(A1)", "+1", "-x", "@a", "\t=1", "a=1;=2", "Größe"]
    columns = {"rank": 1, "score": 0.5, "low": 0, "high": 1, "selected": True, "direction": ""}
    content = ranking_csv(pd.DataFrame(columns, pd.Index(names, name="feature")))
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert [row["feature"] for row in rows] == ["'" + name for name in names[:5]] + names[5:]
