import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from sklearn import linear_model, model_selection
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression

import twodss
from twodss import NoisePathAnalysis, StabilitySelection, noise, selectors
from twodss._archive._values import decode, encode
from twodss._method.algorithm import rerun

X, y, _ = twodss.datasets.make_sparse(40, 12, coef=(3, -3), random_state=0)
SMALL = {"n_replicates": 4, "random_state": 0, "progress": False}


def analysis(*args, **options):
    return NoisePathAnalysis(*args, **{"lam": 0.4, "deltas": [0.2, 1.5], **SMALL, **options})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.twodss"


def assert_same(one, other):
    assert type(one) is type(other)
    assert (one.selected_, one.threshold_) == (other.selected_, other.threshold_)
    assert one.seed_ == other.seed_
    np.testing.assert_array_equal(one.lam_, other.lam_)
    np.testing.assert_array_equal(one.path_.indices, other.path_.indices)
    np.testing.assert_array_equal(one.path_.offsets, other.path_.offsets)
    np.testing.assert_array_equal(one.get_feature_names_out(), other.get_feature_names_out())
    pd.testing.assert_frame_equal(one.frequencies_, other.frequencies_, check_exact=True)


CASES = {
    "cross-validated": lambda: analysis(lam="1se", cv=3),
    "recommended": lambda: NoisePathAnalysis.recommended(**SMALL),
    "no seed": lambda: analysis(random_state=None),
    "generator": lambda: analysis(random_state=np.random.default_rng(1)),
    "top k": lambda: analysis(n_features_to_select=np.int64(3), deltas=np.array([0.1, 1])),
    "elastic net": lambda: analysis(selectors.ElasticNet(0.3), subsample=0.7, restandardize=True),
    "scad": lambda: analysis(selectors.SCAD(5), noise=noise.StudentT(3, scale={"x1": 0})),
    "scale": lambda: analysis(noise=noise.Laplace(scale=np.arange(12), units="data")),
    "correlated": lambda: analysis(noise=noise.Correlated(X.cov())),
    "low rank": lambda: analysis(noise=noise.LowRank(np.ones((12, 2)), residual=0.5)),
    "multiplicative": lambda: analysis(noise="multiplicative"),
    "splitter": lambda: analysis(lam="min", cv=model_selection.RepeatedKFold(n_repeats=1)),
    "splits": lambda: analysis(lam="min", cv=model_selection.KFold(3).split(X)),
    "scikit-learn": lambda: analysis(SelectFromModel(linear_model.Lasso(0.3)), lam="1se"),
    "score function": lambda: analysis(SelectKBest(f_regression, k=2), lam="1se"),
    "stability": lambda: StabilitySelection(lam=[0.2, 0.6], complementary_pairs=True, **SMALL),
    "stability by q": lambda: StabilitySelection(q=3, **SMALL),
}


@pytest.mark.filterwarnings("error:An archive holds no code")
@pytest.mark.parametrize("case", CASES)
def test_loaded_analysis_is_the_original_and_goes_on_alike(case, path):
    original = CASES[case]().fit(X, y)
    original.save(path)
    loaded = twodss.load(path)
    assert_same(loaded, original)
    assert_same(loaded.extend(4), original.extend(4))
    assert_same(*(a._holding_(rerun(a._result_())) for a in (loaded, original)))


def test_classes_covariates_groups_strata_and_null_test(path):
    table = X.assign(batch=list("abcd") * 10)
    labels = pd.Series(np.where(y + 4 * X["x5"] > 0, "ill", "well"), name="status")
    original = analysis("logistic", lam=0.08, covariates=["batch"], subsample=0.8)
    original.fit(table, labels, groups=np.arange(40) // 2, strata=np.arange(40) // 20)
    test = original.null_test(3)
    original.save(path)
    loaded = twodss.load(path)
    assert_same(loaded, original)
    assert repr(loaded) == repr(original)
    assert repr(loaded.null_test_) == repr(test)
    np.testing.assert_array_equal(loaded.null_test(3).null_statistics, test.null_statistics)
    pd.testing.assert_series_equal(loaded.refit(["x5"]).params, original.refit(["x5"]).params)
    np.testing.assert_array_equal(loaded.transform(table), original.transform(table))
    assert_same(loaded.extend(2), original.extend(2))


def pixels(plot):
    figure = Figure(figsize=(5, 3), dpi=40)
    plot(figure.subplots())
    figure.savefig(raw := io.BytesIO(), format="raw")
    return raw.getvalue()


def test_plots_and_sliders_are_the_same(path):
    original = analysis(lam="1se", cv=3).fit(X.to_numpy(), y.to_numpy())
    original.save(path)
    loaded = twodss.load(path)
    for plot in ("plot_paths", "plot_ic", "plot_cv"):
        assert pixels(getattr(loaded, plot)) == pixels(getattr(original, plot))
    assert loaded.explore().selected == original.selected_
    assert not hasattr(loaded, "feature_names_in_")


def test_without_data_no_value_is_stored_and_refitting_says_so(path):
    original = analysis().fit(X, y)
    original.save(path, include_data=False)
    with zipfile.ZipFile(path) as package:
        content = b"".join(map(package.read, package.namelist()))
    assert X.iloc[0, 0].tobytes() not in content and y.iloc[0].tobytes() not in content
    loaded = twodss.load(path)
    assert_same(loaded, original)
    for needs_data in (lambda: loaded.extend(1), loaded.refit, loaded.check_ic, loaded.null_test):
        with pytest.raises(ValueError, match="saved without them"):
            needs_data()


def test_an_archive_is_plain_json_and_arrays_and_saves_again_to_the_same_bytes(path):
    original = analysis().fit(X, y)
    original.save(path)
    first = path.read_bytes()
    with np.load(path, allow_pickle=False) as members:
        document = json.loads(members["analysis.json"])
        np.testing.assert_array_equal(members["data/X"], X)
    assert (document["version"], document["selected"]) == (4, original.selected_)
    assert document["versions"]["numpy"] == np.__version__
    twodss.load(path).save(path)
    assert path.read_bytes() == first


def strongest(X, y):
    return np.arange(X.shape[1]) == np.abs(X.T @ y).argmax()


class Uniform(noise.Noise):
    def draw(self, rng, X):
        return rng.uniform(-1, 1, X.shape)


class Halves(model_selection.KFold):
    pass


@pytest.mark.parametrize(
    "code",
    [{"selector": strongest}, {"noise": Uniform()}, {"threshold": np.mean}, {"cv": Halves(2)}],
)
def test_own_code_is_named_and_can_be_passed_again(code, path):
    (name,) = code
    original = analysis(**{"lam": "1se", "cv": 3, **code}).fit(X, y)
    with pytest.warns(UserWarning, match=f"cannot restore the {name}"):
        original.save(path)
    with pytest.warns(UserWarning, match=rf"twodss.load\(path, {name}=...\)"):
        loaded = twodss.load(path)
    assert_same(loaded, original)
    with pytest.raises(ValueError, match=f"needs the {name} .*Pass it again"):
        loaded.null_test(1) if name == "cv" else loaded.extend(3)
    assert_same(loaded, original)
    assert_same(twodss.load(path, **code).extend(2), original.extend(2))
    with pytest.raises(ValueError, match="only what the archive lacks"):
        twodss.load(path, lam=3)


def test_unfitted(path):
    with pytest.raises(NotFittedError):
        analysis().save(path)
    assert not path.exists()


def rewrite(path, edit=lambda document: None, **arrays):
    with zipfile.ZipFile(path) as package:
        members = {name: package.read(name) for name in package.namelist()}
    edit(document := json.loads(members["analysis.json"]))
    members["analysis.json"] = json.dumps(document)
    for name, array in arrays.items():
        np.save(file := io.BytesIO(), array)
        members[f"{name.replace('_', '/')}.npy"] = file.getvalue()
    with zipfile.ZipFile(path, "w") as package:
        for name, content in members.items():
            package.writestr(name, content)


FAULTS = [
    ("has format version 5.*Upgrade", lambda p: rewrite(p, lambda d: d.update(version=5))),
    (
        "holds the parameter 'new'.*Upgrade",
        lambda p: rewrite(p, lambda d: d["params"].update(new=1)),
    ),
    ("is damaged or cut off", lambda p: p.write_bytes(p.read_bytes()[:-100])),
    ("is damaged or cut off", lambda p: p.write_bytes(b"")),
    ("is damaged.*'path'", lambda p: rewrite(p, lambda d: d.pop("path"))),
    ("is damaged.*selection", lambda p: rewrite(p, lambda d: d.update(selected=["other"]))),
    ("is damaged.*do not fit", lambda p: rewrite(p, data_X=np.zeros((3, 12)))),
    ("is damaged.*do not fit", lambda p: rewrite(p, path_indices=np.array([99]))),
    ("is damaged.*allow_pickle=False", lambda p: rewrite(p, data_y=np.array([{}]))),
    ("is not a twodss archive", lambda p: p.write_text("a,b\n1,2\n")),
]


@pytest.mark.parametrize(("message", "spoil"), FAULTS)
def test_damaged_and_newer_archives(path, message, spoil):
    analysis().fit(X, y).save(path)
    spoil(path)
    with pytest.raises(ValueError, match=f"^study.twodss {message}"):
        twodss.load(path)


def test_size_limit(path):
    analysis().fit(X, y).save(path)
    with pytest.raises(ValueError, match=r"limit of 1,000 bytes.*max_bytes="):
        twodss.load(path, max_bytes=1000)


@pytest.mark.parametrize("name", ["os.getcwd", "datasets.load_iris", "utils.Bunch"])
def test_only_estimators_and_splitters_are_built_from_a_name(path, name):
    analysis().fit(X, y).save(path)
    selector = {"type": "sklearn", "name": name, "fields": {}}
    rewrite(path, lambda document: document["params"].update(selector=selector))
    with pytest.warns(UserWarning, match="cannot restore the selector"):
        assert repr(twodss.load(path).selector) == f"<not saved: {name}>"


def test_a_changed_byte_is_noticed_or_harmless(path):
    original = analysis().fit(X, y)
    original.save(path)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for place in rng.integers(len(whole), size=300):
        content = bytearray(whole)
        content[place] ^= 1 << int(rng.integers(8))
        path.write_bytes(content)
        try:
            loaded = twodss.load(path)
        except ValueError as error:
            assert str(error).startswith("study.twodss ")
        else:
            assert_same(loaded, original)
            np.testing.assert_array_equal(loaded._result_().data.X, X)


STALL = """
import sys, numpy, twodss
analysis = twodss.load(sys.argv[1])
write = numpy.lib.format.write_array

def stall(stream, array, **options):
    write(stream, array, **options)
    print("halfway", flush=True)
    sys.stdin.read()

numpy.lib.format.write_array = stall
analysis.save(sys.argv[1], include_data=False)
"""


def test_a_write_killed_halfway_leaves_the_earlier_file_whole(path):
    analysis().fit(X, y).save(path)
    earlier = path.read_bytes()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STALL, path], **pipes) as writer:
        assert writer.stdout.readline() == "halfway\n"
        writer.kill()
        writer.wait(timeout=60)
    assert path.read_bytes() == earlier


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
        lambda inner: (
            st.lists(inner)
            | st.tuples(inner, inner)
            | st.dictionaries(st.sampled_from(["type", "file", 1]), inner)
        ),
        max_leaves=8,
    )
)
def test_values_survive_json(value):
    text = json.dumps(encode(value, "value", arrays := {}), allow_nan=False)
    assert repr(decode(json.loads(text), arrays)) == repr(value)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    names=st.lists(st.text(min_size=1, max_size=6), min_size=1, max_size=5, unique=True),
    seed=st.integers(0, 2**70),
    lam=st.floats(0.05, 10),
    subsample=st.sampled_from([None, 0.6]),
)
def test_any_analysis_extends_after_loading_to_a_longer_run(
    tmp_path_factory, names, seed, lam, subsample
):
    path = tmp_path_factory.getbasetemp() / "property.twodss"
    table = X.iloc[:, : len(names)].set_axis(names, axis=1)
    options = {"lam": lam, "random_state": seed, "subsample": subsample}
    analysis(n_replicates=2, **options).fit(table, y).save(path)
    assert_same(twodss.load(path).extend(2), analysis(**options).fit(table, y))


def test_set_output_is_kept(easy, quick, tmp_path):
    analysis = quick().set_output(transform="pandas").fit(easy.X, easy.y)
    analysis.save(tmp_path / "a")
    assert twodss.load(tmp_path / "a").transform(easy.X).equals(analysis.transform(easy.X))
