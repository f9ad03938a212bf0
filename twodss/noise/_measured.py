"""Measurement error, estimated from repeated measurements."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._compiled.sampler import standard_normal
from .._core.annotated import anndata_frame, is_anndata
from .._core.cards import Card, Readable
from .._core.error import KnownError
from .._core.new_samples import prepared_like
from .._core.text import count, listing
from .._core.typing import Floats, Ints, Mask
from .._core.validation import as_column, as_frame, numbers
from ._estimate import deviations, estimate_error, moderated, sample_variances
from ._models import Noise, feature_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORST_SHOWN = 5


def _repeats(X: Any, samples: Any) -> tuple[Floats, Ints, tuple[str, ...], bool]:
    """The values, a code for each row's sample, the features' names, and whether X gave those."""
    if is_anndata(X):
        X = anndata_frame(X, None)
    if isinstance(X, pd.Series):
        X = X.to_frame().T
    index = X.index if isinstance(X, pd.DataFrame) else None
    frame, named = as_frame(X)
    if samples is None:
        codes = np.zeros(len(frame), dtype=np.intp)
        if len(frame) < 2:
            raise ValueError(
                f"{count(len(frame), 'row')} cannot show the measurement error: it takes two or "
                "more measurements of the same sample, and ten give a fair estimate."
            )
    else:
        codes = pd.factorize(as_column("samples", samples, len(frame), index))[0]
    values = numbers(frame, allow_gaps=True)
    if not len(frame) or not deviations(values, codes)[1].any():
        raise ValueError("No sample is measured twice. Give replicates the same entry in samples.")
    return values, codes, tuple(frame.columns), named


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Measured(Readable, Noise):
    """Measurement error, estimated from technical replicates or pooled quality controls.

    Pass it to an analysis as `error`, to allow for the error in effects, signals and the panel.
    Passed as `noise`, it jitters the data so that δ = 1 adds the error of one more measurement.
    It stores the estimates only, and none of the rows.

    Parameters
    ----------
    X : array or DataFrame
        One row for each measurement, prepared as the analysis's X is. Values may be missing.
    samples : array or Series, optional
        The sample that each row measures. By default, all rows measure the same sample.
    like : DataFrame, optional
        Features from `twodss.preprocessing`. The raw rows of X go through the same steps first.

    Attributes
    ----------
    table : DataFrame
        For each feature, `sd` is the standard deviation of the error in X's units, shrunk toward
        that of the other features by empirical Bayes. `shared` is the proportion of the error
        variance that it shares with other features, and `repeats` is the number of measurements
        beyond each sample's first.
    loadings : ndarray
        Features × directions: the loadings of up to three latent factors of the error.

    Examples
    --------
    >>> Measured([[1.0], [3.0], [10.0], [12.0]], ["a", "a", "b", "b"]).table["sd"].round(3).tolist()
    [1.414]
    """

    names: tuple[str, ...]
    named: bool
    means: Floats
    variances: Floats
    loadings: Floats
    df: Floats
    repeats: Floats
    _unshrunk: Floats | None = None  # older archives lack it

    def __init__(self, X: Any, samples: Any = None, *, like: pd.DataFrame | None = None) -> None:
        if like is not None:
            X = prepared_like(like, X)
        values, codes, names, named = _repeats(X, samples)
        error = estimate_error(values, codes)
        variances, repeats = sample_variances(values, codes)
        seen = np.ma.masked_invalid(values)
        # A feature with one value in all rows, such as 0 for "not detected", shows no error.
        is_informative = (seen.max(axis=0) > seen.min(axis=0)).filled(False)
        vars(self).update(
            vars(error),
            names=names,
            named=named,
            means=seen.mean(axis=0).filled(np.nan),
            repeats=repeats,
            _unshrunk=np.where(is_informative, variances, np.nan),
            scale=None,
            units="data",
        )

    @classmethod
    def _from_fields(cls, **fields: Any) -> Self:
        restored = object.__new__(cls)
        vars(restored).update(fields)
        return restored

    @property
    def _error(self) -> KnownError:
        return KnownError(self.variances, self.loadings, self.df)

    def _error_beside(self, spreads: Floats) -> KnownError:
        """The error of features with these standard deviations.

        What is shrunk is then the error's share of each variance, which does not depend on units.
        """
        if self._unshrunk is None:
            return self._error
        totals = np.where(spreads > 0, spreads**2, np.inf)
        shares, prior_df = moderated(self._unshrunk / totals, self.repeats)
        variances = np.where(spreads > 0, shares * spreads**2, 0.0)
        ratios = np.nan_to_num(variances) / np.where(self.variances > 0, self.variances, np.inf)
        loadings = self.loadings * np.sqrt(ratios)[:, None]
        return KnownError(variances, loadings, self.repeats + prior_df)

    @property
    def table(self) -> pd.DataFrame:
        shared = (self.loadings**2).sum(axis=1) / np.where(
            self.variances > 0, self.variances, np.inf
        )
        table = {
            "sd": np.sqrt(self.variances),
            "shared": shared,
            "repeats": self.repeats.astype(int),
        }
        return pd.DataFrame(table, pd.Index(self.names, name="feature"))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the features' errors in order of size, with the part that is not shared."""
        from .._plots.error import draw_error

        return draw_error(ax, np.sqrt(self.variances), np.sqrt(self._error.own_variances))

    def draw(self, rng: np.random.Generator, X: Floats) -> Floats:
        shared = (self.loadings @ rng.standard_normal((self.loadings.shape[1], len(X)))).T
        own_sds = np.sqrt(np.nan_to_num(self._error.own_variances))
        return shared + own_sds * standard_normal(rng, *X.shape)

    def _for_columns(self, columns: Sequence[str], candidates: Mask) -> Self:
        wanted = np.array(columns, dtype=object)[candidates]
        absent = wanted[~pd.Index(wanted).isin(self.names)]
        if self.named and len(absent):
            raise ValueError(
                f"The repeated measurements lack {count(len(absent), 'column')} of X "
                f"({listing(absent)}). They need the same columns, under the same names."
            )
        names = self.names if self.named else None
        rows = feature_rows("table of repeats", self.variances, names, columns, candidates)
        matched = copy(self)
        for name in ("means", "variances", "loadings", "df", "repeats", "_unshrunk"):
            if (values := getattr(self, name)) is not None:
                vars(matched)[name] = values[rows]
        vars(matched)["names"] = tuple(wanted)
        return matched

    def _card(self) -> Card:
        table = self.table
        low, median, high = table["sd"].quantile([0.1, 0.5, 0.9])
        worst = table.nlargest(_WORST_SHOWN, "sd")
        rows = [
            (str(name), f"{sd:.3g}", f"{shared:.0%}") for name, sd, shared, _ in worst.itertuples()
        ]
        text = f"For 80% of the features the SD is {low:.3g} to {high:.3g}, in the data's units. "
        if n_shared := self.loadings.shape[1]:
            text += (
                f"Features share {table['shared'].mean():.0%} of their error variance, along "
                f"{count(n_shared, 'direction')}."
            )
        else:
            text += "No error that features share was found."
        title = (
            f"Measured error of {count(len(table), 'feature')}: typically {median:.3g}, from "
            f"{count(int(self.repeats.max()), 'repeat')}"
        )
        return Card(title, rows, [text], ("largest errors", "sd", "shared"))


def replicate_error(X: Any, samples: Any) -> pd.Series:
    """Each feature's pooled standard deviation within samples, without shrinkage.

    `Measured` also shrinks the estimates and finds shared error. This function is meant for
    ``Gaussian(scale=error, units="data")``, under which δ = 1 adds the error of one measurement.

    Parameters
    ----------
    X : array or DataFrame
        One row per measurement. Values may be missing.
    samples : array or Series
        The sample that each row measures. Samples measured once add nothing.

    Examples
    --------
    >>> replicate_error([[1.0], [3.0], [10.0], [12.0]], ["a", "a", "b", "b"]).round(3).to_dict()
    {'x0': 1.414}
    """
    values, codes, names, _ = _repeats(X, samples)
    variances, _ = sample_variances(values, codes)
    return pd.Series(np.sqrt(variances), list(names), name="error")
