"""Prepare measurements for selection: scikit-learn transformers, and `clean`, which applies them.

Each transformer returns a DataFrame for a DataFrame, so the features keep their names and labels.
Text columns, the columns named in `covariates` and missing values pass through unchanged. The steps
are recorded in the frame's `attrs`, so that a panel can apply them to new samples.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ._core.annotated import anndata_frame, is_anndata, unpack
from ._core.arguments import check_count, check_number, check_option, positions
from ._core.gaps import fill_values, require_amounts
from ._core.notes import Note, warn
from ._core.preparation import Preparation, Step, require_not_negative, row_shares
from ._core.text import count, listing
from ._core.typing import Floats, Mask
from ._io.frames.labels import warn_of_subjects

__all__ = ["CLR", "HalfMinimum", "Log2", "LogCPM", "MostVariable", "ZerosAsMissing", "clean"]

_DROPS = ("target", "features", "empty", "samples", "covariates")
# log(x + c) is nearly linear in x where x < c. With this share of the positive values there, the
# logarithm draws a warning. For proportions and c = 1 the share is 1. A lower limit would also
# warn of TPM and of sparse counts, for which adding 1 is the custom.
_LINEAR_SHARE = 0.9


class _Transformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Works on the numeric columns that are not covariates. Subclasses see only their values."""

    covariates: Any
    _positive_only = False

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        """Check the parameters, and keep what `_step` needs of the training samples."""

    def _step(self, names: tuple[str, ...]) -> Step:
        """The change to the columns of these names."""
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from X. y is ignored."""
        frame = self._frame(X, reset=True)
        self.measured_: Mask = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
        if self.covariates is not None:
            names = list(map(str, frame.columns))
            self.measured_[positions(self.covariates, names, "covariates")] = False
        if not self.measured_.any():
            raise ValueError("X has no column of numbers besides the covariates.")
        self._learn(self._values(frame), self._names(frame))
        return self

    def transform(self, X: Any) -> Any:
        """A DataFrame for a DataFrame or AnnData, and otherwise an array."""
        check_is_fitted(self)
        transformed = self._rewrite(self._frame(X, reset=False))
        if isinstance(X, pd.DataFrame) or is_anndata(X):
            return transformed
        return transformed.to_numpy(copy=True)

    def _rewrite(self, frame: pd.DataFrame) -> pd.DataFrame:
        step = self._step(self._names(frame))
        values = step.apply(self._values(frame))
        changed = pd.DataFrame(values, frame.index, frame.columns[self.measured_])
        unchanged = frame.loc[:, ~self.measured_]
        old_positions = np.r_[np.flatnonzero(self.measured_), np.flatnonzero(~self.measured_)]
        rewritten = pd.concat([changed, unchanged], axis=1).iloc[:, np.argsort(old_positions)]
        rewritten.attrs = dict(frame.attrs)
        Preparation.of(frame).then(step).attach(rewritten)
        return rewritten

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        if is_anndata(X):
            X = anndata_frame(X, None)
        if not isinstance(X, pd.DataFrame):
            dense = X.toarray() if sparse.issparse(X) else X
            X = check_array(dense, dtype=float, ensure_all_finite="allow-nan")
        validate_data(self, X, reset=reset, skip_check_array=True)
        return X if isinstance(X, pd.DataFrame) else pd.DataFrame(X)

    def _values(self, frame: pd.DataFrame) -> Floats:
        values = frame.loc[:, self.measured_].to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isnan(values), np.nan, values)  # arithmetic on R's NA draws a warning

    def _names(self, frame: pd.DataFrame) -> tuple[str, ...]:
        return tuple(map(str, frame.columns[self.measured_]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = self._positive_only
        return tags


def _warn_if_nearly_linear(values: Floats, added: float, cure: str) -> None:
    positive = values[values > 0]
    if not positive.size:
        return
    share_below = np.mean(positive <= added)
    if share_below >= _LINEAR_SHARE:
        text = (
            f"The logarithm does almost nothing: {added:g} is added first, which outweighs "
            f"{share_below:.0%} of the positive values. For proportions, take centred log-ratios "
            f"instead, with clr=True. {cure}"
        )
        warn(Note("data", text))


class LogCPM(_Transformer):
    """log2 counts per million: raw counts made comparable between libraries of unequal depth.

    This is edgeR's ``cpm(counts, log=TRUE)`` without normalisation factors. The prior count is
    scaled to each library, so a count of 0 has the same value in every sample, whatever its depth.

    Parameters
    ----------
    prior : float, default 2
        The pseudo-count that is added in a library of average size.
    covariates : list of str or int, optional
        Numeric columns that are not counts.

    Examples
    --------
    >>> from twodss.preprocessing import LogCPM
    >>> LogCPM().fit_transform([[0, 100, 300], [0, 200, 600]]).round(2)
    array([[11.69, 17.94, 19.51],
           [11.69, 17.94, 19.51]])
    """

    _positive_only = True

    def __init__(self, prior: float = 2.0, *, covariates: Any = None) -> None:
        self.prior = prior
        self.covariates = covariates

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        check_number("prior", self.prior, above=0)
        require_not_negative(values)
        self.library_size_ = float(np.nansum(values, axis=1).mean())
        whole_numbers = not (values % 1 > 0).any()
        if not whole_numbers:
            _warn_if_nearly_linear(values, self.prior, "Counts per million need raw counts.")

    def _step(self, names: tuple[str, ...]) -> Step:
        prior_share = self.prior / (self.library_size_ or 1)
        return Step("log_cpm", names, float(prior_share))


class Log2(_Transformer):
    """``log2(x + add)``, for intensities and concentrations, whose spread grows with their size.

    Parameters
    ----------
    add : float, default 0
        The pseudo-count. Use 1 if 0 is a measured value, as in TPM. If 0 means "not detected",
        apply `ZerosAsMissing` first. A pseudo-count above nearly all values draws a warning.
    covariates : list of str or int, optional
        Numeric columns to leave as they are.
    """

    def __init__(self, add: float = 0.0, *, covariates: Any = None) -> None:
        self.add = add
        self.covariates = covariates

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        check_number("add", self.add, at_least=0)
        _warn_if_nearly_linear(values, self.add, "Otherwise add a smaller number.")

    def _step(self, names: tuple[str, ...]) -> Step:
        return Step("log2", names, float(self.add))


class CLR(_Transformer):
    """Centred log-ratios, for compositional data such as the relative abundances of species.

    Each value becomes the natural logarithm of its ratio to the geometric mean of its row
    (Aitchison 1986, *The Statistical Analysis of Compositional Data*). The row's total cancels,
    so proportions, percentages and counts give the same result.

    Parameters
    ----------
    zero_share : float, optional
        The share of the row's total that replaces a 0, which has no logarithm. The default is
        half of the smallest positive share in the training samples.
    covariates : list of str or int, optional
        Numeric columns that are not part of the composition.

    Attributes
    ----------
    zero_share_ : float
        The share that replaces a 0.

    Examples
    --------
    >>> from twodss.preprocessing import CLR
    >>> CLR().fit_transform([[0.1, 0.1, 0.8], [10, 10, 80]]).round(2)
    array([[-0.69, -0.69,  1.39],
           [-0.69, -0.69,  1.39]])
    """

    _positive_only = True

    def __init__(self, zero_share: float | None = None, *, covariates: Any = None) -> None:
        self.zero_share = zero_share
        self.covariates = covariates

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        shares = row_shares(values)
        if self.zero_share is None:
            self.zero_share_ = float(shares[shares > 0].min(initial=1.0)) / 2
        else:
            self.zero_share_ = _check_zero_share("zero_share", self.zero_share)

    def _step(self, names: tuple[str, ...]) -> Step:
        return Step("clr", names, self.zero_share_)


def _check_zero_share(name: str, given: Any) -> float:
    share = float(check_number(name, given, above=0))
    if share >= 1:
        raise ValueError(f"{name} must be a share of the row's total, such as 1e-6; got {given!r}.")
    return share


class ZerosAsMissing(_Transformer):
    """Turn 0 into a missing value, for instruments that write 0 for "not detected".

    Parameters
    ----------
    covariates : list of str or int, optional
        Numeric columns in which 0 is a measured value.
    """

    def __init__(self, *, covariates: Any = None) -> None:
        self.covariates = covariates

    def _step(self, names: tuple[str, ...]) -> Step:
        return Step("zeros_missing", names)


class HalfMinimum(_Transformer):
    """Impute half of the feature's minimum, for amounts below the limit of detection.

    Apply it before any logarithm. A feature that has no value in the training samples is not
    imputed.

    Parameters
    ----------
    covariates : list of str or int, optional
        Numeric columns that are not imputed.

    Attributes
    ----------
    fills_ : ndarray
        The imputed value of each feature.
    """

    def __init__(self, *, covariates: Any = None) -> None:
        self.covariates = covariates

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        require_amounts(values, names)
        gaps = np.isnan(values)
        fills = fill_values(values, gaps, "half-minimum")
        self.fills_: Floats = np.where(gaps.all(axis=0), np.nan, fills)

    def _step(self, names: tuple[str, ...]) -> Step:
        fills = tuple(float(fill) if np.isfinite(fill) else None for fill in self.fills_)
        return Step("half_minimum", names, fills=fills)


class MostVariable(_Transformer):
    """Keep the features with the largest variance, in their original order. y is not used.

    Parameters
    ----------
    k : int, default 1000
        The largest number of features to keep. Ties go to the earlier column.
    covariates : list of str or int, optional
        Numeric columns that are always kept.

    Attributes
    ----------
    support_ : ndarray of bool
        Which of X's columns are kept.
    """

    def __init__(self, k: int = 1000, *, covariates: Any = None) -> None:
        self.k = k
        self.covariates = covariates

    def _learn(self, values: Floats, names: tuple[str, ...]) -> None:
        variances = pd.DataFrame(values).var().fillna(-1).to_numpy()
        best = np.argsort(-variances, kind="stable")[: check_count("k", self.k)]
        self.support_: Mask = ~self.measured_
        self.support_[np.flatnonzero(self.measured_)[best]] = True

    def _rewrite(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.loc[:, self.support_]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns that are kept."""
        return super().get_feature_names_out(input_features)[self.support_]


def clean(
    X: pd.DataFrame,
    y: pd.Series | pd.DataFrame,
    *,
    covariates: str | Iterable[str] = (),
    drop_text: bool = False,
    drop_missing: str | Iterable[str] = (),
    zeros_missing: bool = False,
    impute: str | None = None,
    log_cpm: bool = False,
    log2: bool | float = False,
    clr: bool | float = False,
    most_variable: int | None = None,
    tell: Callable[[str], object] | None = print,
) -> tuple[pd.DataFrame, Any]:
    """Apply the usual preprocessing steps, and report what each one changed.

    Text columns and samples without a target are dropped first. The values are then transformed,
    missing values are dropped, and finally the most variable features are kept. The arguments
    match the flags of ``twodss run``.

    Parameters
    ----------
    X, y : DataFrame, and Series or DataFrame
        As `read_table` returns them. Or AnnData, and the name of a column of its ``obs``.
    covariates : list of str
        Columns that are not features. They are never changed or dropped.
    drop_text : bool, default False
        Drop the other columns that are not numeric.
    drop_missing : str or list of str
        ``"target"``, ``"covariates"`` and ``"samples"`` drop the samples with a missing value in
        the target, in a covariate, or anywhere. ``"features"`` drops the features with a missing
        value, and ``"empty"`` only those with no value at all.
    zeros_missing : bool, default False
        Apply `ZerosAsMissing`.
    impute : {"half-minimum"}, optional
        Apply `HalfMinimum`, before any logarithm. For the median or mean, give `impute` to
        the estimator.
    log_cpm : bool, default False
        Apply `LogCPM`.
    log2 : bool or float, default False
        Apply `Log2`. A number is the pseudo-count.
    clr : bool or float, default False
        Apply `CLR`. A number is the share that replaces a 0.
    most_variable : int, optional
        The number of features that `MostVariable` keeps.
    tell : callable or None, default print
        Called with a sentence for each step that changed something. None is silent.

    Returns
    -------
    X, y
        The prepared copies. The originals are not changed.

    Examples
    --------
    >>> import pandas as pd
    >>> from twodss.preprocessing import clean
    >>> X = pd.DataFrame({"a": [8, 0, 2], "b": [0, 0, 0], "age": [30, 40, 50]})
    >>> y = pd.Series([1.0, 2.0, 3.0])
    >>> X, y = clean(X, y, covariates="age", zeros_missing=True, log2=True, drop_missing="empty")
    Read 4 zeros as missing.
    Took log2 of the features.
    Dropped 1 feature with no value at all: 'b'.
    >>> X.to_dict("list")
    {'a': [3.0, nan, 1.0], 'age': [30, 40, 50]}
    """
    if is_anndata(X):
        X, y, _ = unpack(X, y, covariates, {})
    if not (isinstance(X, pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame)):
        raise TypeError("clean takes X and y as read_table gives them: a DataFrame and a Series.")
    if not X.index.equals(y.index):
        raise ValueError("The indexes of X and y disagree. Match them by sample: y.loc[X.index].")
    drops = {drop_missing} if isinstance(drop_missing, str) else set(drop_missing)
    for drop in drops:
        check_option("drop_missing", drop, _DROPS)
    if impute not in (None, "half-minimum"):
        raise ValueError(
            f"clean imputes only with impute='half-minimum', not {impute!r}. For the median or "
            "the mean, give impute to the analysis."
        )
    _check_one_logarithm(log_cpm, log2, clr)
    kept = list(X.columns[positions(covariates, list(map(str, X.columns)), "covariates")])
    cure = " Impute them instead, with impute='median'." if drops & {"samples", "features"} else ""
    table = _Cleaning(X, y, kept, tell, cure)

    if drop_text:
        table.drop_text()
    if drops & {"target", "samples"}:
        table.drop_samples(pd.DataFrame(table.y), "without a target")
    if zeros_missing:
        table.read_zeros_as_missing()
    incomplete_features = table.X.isna().any()
    if impute is not None:
        table.fill_with_half_minimum()
    if log_cpm:
        table.apply(LogCPM())
        table.say("Turned the counts into log2 counts per million.")
    if log2 is not False:
        add = 0.0 if log2 is True else check_number("log2", log2, at_least=0)
        table.apply(Log2(add))
        table.say(f"Took log2 of the features{f' plus {add:g}' if add else ''}.")
    if clr is not False:
        table.take_log_ratios(None if clr is True else _check_zero_share("clr", clr))
    if "features" in drops:
        table.drop_columns(incomplete_features, "feature", " with missing values")
    if drops & {"empty", "samples"}:
        table.drop_columns(table.X.isna().all(), "feature", " with no value at all")
    if drops & {"samples", "covariates"}:
        table.drop_samples(table.X if "samples" in drops else table.X[kept], "with missing values")
    if most_variable is not None:
        table.keep_most_variable(check_count("most_variable", most_variable))
    return table.X, table.y


def _check_one_logarithm(log_cpm: bool, log2: bool | float, clr: bool | float) -> None:
    asked = {"log_cpm": bool(log_cpm), "clr": clr is not False, "log2": log2 is not False}
    names = [name for name, is_asked in asked.items() if is_asked]
    if len(names) > 1:
        raise ValueError(f"{names[0]}=True takes the logarithm already. Leave {names[1]} out.")


class _Sentence(str):
    """A note's text that carries the note, as a warning does, so that a report can hide its ids."""

    note: Note


@dataclass
class _Cleaning:
    """X and y on their way through `clean`. `cure` is the advice if nothing is left of them."""

    X: pd.DataFrame
    y: Any
    covariates: list[Any]
    tell: Callable[[str], object] | None
    cure: str

    @property
    def features(self) -> pd.DataFrame:
        return self.X.drop(columns=self.covariates).select_dtypes("number")

    def say(self, note: Note | str) -> None:
        if self.tell is not None:
            sentence = _Sentence(note)
            sentence.note = note if isinstance(note, Note) else Note("preparation", note)
            self.tell(sentence)

    def apply(self, transformer: _Transformer) -> None:
        transformer.set_params(covariates=list(map(str, self.covariates)))
        self.X = transformer.fit_transform(self.X)

    def drop_samples(self, needed: pd.DataFrame, which: str) -> None:
        """Drop the samples with a gap among the needed values."""
        incomplete = needed.isna().any(axis=1)
        if incomplete.any():
            clause = f"Dropped {count(incomplete.sum(), 'sample')} {which}"
            self.say(Note.listing_samples("preparation", clause, self.X.index[incomplete], most=10))
            self.X = self.X.loc[~incomplete]
            self.y = self.y.loc[~incomplete]
        if self.X.empty:
            raise ValueError(f"No sample is left after dropping those {which}.{self.cure}")

    def drop_columns(self, flags: Any, noun: str, which: str = "") -> None:
        names = [name for name in self.X.columns[flags] if name not in self.covariates]
        if names:
            text = f"Dropped {count(len(names), noun)}{which}: {listing(names, 10)}."
            self.say(Note("preparation", text, features=tuple(names)))
            self.X = self.X.drop(columns=names)
        if self.X.shape[1] == len(self.covariates):
            raise ValueError(f"No feature is left after dropping each {noun}{which}.{self.cure}")

    def drop_text(self) -> None:
        is_text = [dtype.kind not in "biuf" for dtype in self.X.dtypes]
        for name, column in self.X.loc[:, is_text].items():
            if name not in self.covariates and "groups" not in self.X.attrs:
                warn_of_subjects(str(name), column.dropna().tolist(), "the table")
        self.drop_columns(is_text, "text column")

    def read_zeros_as_missing(self) -> None:
        n_zeros = int((self.features == 0).sum().sum())
        self.apply(ZerosAsMissing())
        self.say(f"Read {count(n_zeros, 'zero')} as missing.")

    def fill_with_half_minimum(self) -> None:
        gaps = self.features.isna()
        n_filled = gaps.loc[:, gaps.any() & ~gaps.all()].sum()
        self.apply(HalfMinimum())
        if len(n_filled):
            text = (
                f"Imputed {count(n_filled.sum(), 'missing value')} in "
                f"{count(len(n_filled), 'feature')} with half of the feature's minimum: "
                f"{listing(n_filled.index, 10)}."
            )
            self.say(Note("imputation", text, features=tuple(n_filled.index)))

    def take_log_ratios(self, zero_share: float | None) -> None:
        n_zeros = int((self.features == 0).sum().sum())
        transformer = CLR(zero_share)
        self.apply(transformer)
        zeros = f", with a share of {transformer.zero_share_:.3g} for {count(n_zeros, 'zero')}"
        self.say(f"Took centred log-ratios of the features{zeros if n_zeros else ''}.")

    def keep_most_variable(self, n_kept: int) -> None:
        n_features = self.X.shape[1] - len(self.covariates)
        if n_kept < n_features:
            self.apply(MostVariable(n_kept))
            self.say(f"Kept the {n_kept:,} most variable of {count(n_features, 'feature')}.")
