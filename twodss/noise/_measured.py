"""The error that a laboratory has measured."""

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
from ._estimate import deviations, estimate_error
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
                f"{count(len(frame), 'row')} cannot show an error: it takes two or more "
                "measurements of the same thing, and ten give a fair estimate."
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

    Give it to an analysis as `error`. As `noise`, δ = 1 adds the error of one more measurement.
    It holds estimates only, and none of the rows.

    Parameters
    ----------
    X : array or DataFrame
        One row for each measurement, prepared as the analysis's X is. It may have gaps.
    samples : array or Series, optional
        Rows with the same entry measure one thing. With none, all rows do.
    like : DataFrame, optional
        Features from `twodss.preprocessing`. The raw rows of X go through the same steps first.

    Attributes
    ----------
    table : DataFrame
        Each feature's error as `sd`, in X's units and shrunk toward the others' where repeats are
        few; the part of its variance that is `shared` with other features; and its `repeats`: the
        measurements beyond each sample's first.
    loadings : ndarray
        Features × directions: how far each of up to three shared disturbances moves each feature.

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

    def __init__(self, X: Any, samples: Any = None, *, like: pd.DataFrame | None = None) -> None:
        if like is not None:
            X = prepared_like(like, X)
        values, codes, names, named = _repeats(X, samples)
        error = estimate_error(values, codes)
        vars(self).update(
            vars(error),
            names=names,
            named=named,
            means=np.ma.masked_invalid(values).mean(axis=0).filled(np.nan),
            repeats=deviations(values, codes)[1],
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
        """Draw the features' errors in order, with the part that is each one's own."""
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
        for name in ("means", "variances", "loadings", "df", "repeats"):
            vars(matched)[name] = getattr(self, name)[rows]
        vars(matched)["names"] = tuple(wanted)
        return matched

    def _card(self) -> Card:
        table = self.table
        low, median, high = table["sd"].quantile([0.1, 0.5, 0.9])
        worst = table.nlargest(_WORST_SHOWN, "sd")
        rows = [
            (str(name), f"{sd:.3g}", f"{shared:.0%}") for name, sd, shared, _ in worst.itertuples()
        ]
        text = f"Four features in five lie between {low:.3g} and {high:.3g}, in the data's units. "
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
    """Each feature's pooled standard deviation within samples, with nothing shrunk.

    `Measured` does more. This serves ``Gaussian(scale=error, units="data")``, under which δ = 1
    adds as much error as one measurement has.

    Parameters
    ----------
    X : array or DataFrame
        One row per measurement. It may have gaps.
    samples : array or Series
        The sample that each row measures. Samples measured once add nothing.

    Examples
    --------
    >>> replicate_error([[1.0], [3.0], [10.0], [12.0]], ["a", "a", "b", "b"]).round(3).to_dict()
    {'x0': 1.414}
    """
    values, codes, names, _ = _repeats(X, samples)
    residuals, df = deviations(values, codes)
    variances = (residuals**2).sum(axis=0) / np.where(df > 0, df, np.nan)
    return pd.Series(np.sqrt(variances), list(names), name="error")
