import numpy as np
import pytest
from sklearn import feature_selection as fs
from sklearn import linear_model as lm
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from twodss import NoisePathAnalysis

pytestmark = pytest.mark.filterwarnings("ignore:Places")


def analyse(selector, X, y, **options):
    options = {"deltas": [0.1, 0.6], "n_replicates": 10, "random_state": 0, **options}
    return NoisePathAnalysis(selector, n_features_to_select=3, **options).fit(X, y)


@pytest.mark.parametrize(
    "selector",
    [
        lm.OrthogonalMatchingPursuit(n_nonzero_coefs=3),
        fs.SelectKBest(fs.f_regression, k=3),
        DecisionTreeRegressor(max_depth=3),
        make_pipeline(StandardScaler(), lm.Lasso(1.0)),
        make_pipeline(fs.SelectKBest(fs.f_regression, k=9), lm.Lasso(1.0)),
        GridSearchCV(lm.Lasso(), {"alpha": [1.0, 9.0]}, cv=2),
        lambda X, y: np.abs(X.T @ y) / len(y) > 2,
    ],
    ids=lambda selector: type(selector).__name__,
)
def test_finds_the_truth(easy, selector):
    analysis = analyse(selector, easy.X, easy.y)
    assert set(analysis.selected_) == set(easy.truth) and analysis.lam_ is None


def test_a_dense_model_keeps_its_larger_coefficients(easy):
    analysis = analyse(lm.Ridge(30), easy.X, easy.y, deltas=[0], n_replicates=1)
    expected = fs.SelectFromModel(lm.Ridge(30)).fit(easy.X, easy.y).get_support()
    np.testing.assert_array_equal(analysis.scores_ == 1, expected)


def test_a_classifier_takes_string_labels(easy):
    labels = np.where(easy.y > 0, "case", "control")
    selector = fs.SelectFromModel(lm.RidgeClassifier(100), max_features=3)
    assert set(analyse(selector, easy.X, labels).selected_) == set(easy.truth)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_failing_selector_shows_its_own_error(easy, n_jobs):
    def fragile(X, y):
        if X.std() > 2:
            raise ZeroDivisionError("my own words")
        return np.ones(X.shape[1], dtype=bool)

    with pytest.raises(ZeroDivisionError, match="my own words"):
        analyse(fragile, easy.X, easy.y, n_jobs=n_jobs, deltas=[0.1, 0.2, 3])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_non_convergence_is_one_counted_warning(easy, n_jobs):
    with pytest.warns(ConvergenceWarning, match="20 of 20 fits did not converge") as caught:
        analyse(lm.Lasso(0.01, max_iter=1), easy.X, easy.y, n_jobs=n_jobs)
    assert [warning.category for warning in caught].count(ConvergenceWarning) == 1


@pytest.mark.parametrize(
    ("selector", "error", "message"),
    [
        (lambda X, y: [0, 1, 2], ValueError, "mask of 80 true or false"),
        (lambda X, y: X.T @ y, ValueError, "return coef != 0"),
        (KNeighborsRegressor(), TypeError, "does not say which features"),
        (make_pipeline(PCA(5), lm.Lasso()), ValueError, "PCA mixes the columns"),
    ],
)
def test_unusable_selectors(easy, selector, error, message):
    with pytest.raises(error, match=message):
        analyse(selector, easy.X, easy.y)


def test_lam_is_not_ignored_in_silence(easy):
    with pytest.warns(UserWarning, match="lam is for the built-in selectors"):
        analyse(lm.Lasso(1.0), easy.X, easy.y, lam=0.1)
