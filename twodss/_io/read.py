"""`read_table`: the entry point for every file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.preparation import Preparation
from .frames.labels import check_spellings
from .grid.forms import spelt
from .grid.names import locate
from .joins.assemble import File, assemble, local_path
from .joins.survival import survival
from .options import MAX_BYTES, Options, naming

Names = str | Iterable[str]

_LISTS_OF_NAMES = ("annotations", "columns", "drop", "long", "na_values", "text_columns")
_CHANGE_VALUES = ("na_values", "keep", "duplicates")


@dataclass(frozen=True, eq=False)
class Reading:
    """What was read, and the fields of `Assembled` that describe the file."""

    X: pd.DataFrame
    y: Any
    layout: dict[str, Any]
    filtered_out: list[str]
    headings: list[str]

    def attach_layout(self) -> None:
        """Record the options in X, so that a panel can read further files with them."""
        replace(Preparation.of(self.X), reading=self.layout).attach(self.X)


def read_table(
    path: str | os.PathLike[str],
    target: str | None = None,
    *,
    event: str | Mapping[str, Any] | None = None,
    target_file: File | Sequence[File] | None = None,
    annotations: Names = (),
    id_pattern: str | None = None,
    columns: Names | None = None,
    keep: Mapping[str, Any] | None = None,
    duplicates: str | None = None,
    labels: str | None = None,
    feature_file: File | None = None,
    features_in_rows: bool = False,
    long: Sequence[str] | None = None,
    index: str | bool | None = None,
    drop: Names = (),
    text_columns: Names = (),
    na_values: Names = (),
    sheet: str | None = None,
    header_line: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: float = MAX_BYTES,
) -> Any:
    """Read a table from delimited text, a workbook, Parquet, AnnData, R or GEO.

    The format, compression, encoding, delimiter, decimal mark, header and sample ids are detected
    from the content. An ambiguous or damaged file raises an error that gives the position of the
    problem and a remedy.

    Parameters
    ----------
    path : str or path
        The file, plain or compressed with gzip, bzip2 or xz.
    target : str, optional
        The response: a column of the table or of `target_file`, a sample characteristic of a
        series matrix, a column of AnnData's ``obs``, or a part of `id_pattern`. Here and below,
        a name may be in another letter case, unless one of the tables has it as typed.
    event : str or dict, optional
        For survival, with the times as `target`: the column of statuses, which are 0 and 1, true
        and false, or like ``1:DECEASED``. For any other coding, say which values mean an event,
        as in ``{"status": 2}``.
    target_file : str, path or DataFrame, or a list of them, optional
        Tables that describe the samples. Their rows are matched by sample id, or by a patient's
        id within the sample id. Every match that is not exact is reported.
    annotations : list of str
        Further columns to add to the table, such as covariates. They are looked up like `target`.
    id_pattern : str, optional
        The form of the sample ids, with its parts named in braces, such as ``"{class}_*"``.
        Each part can then be used like a column.
    columns : str or list of str, optional
        The columns to read, by name or shell-style pattern, such as ``"LFQ intensity *"``.
    keep : dict, optional
        The values to keep, by column: ``{"Class": ["GC", "HE"]}`` chooses samples, and
        ``{"Reverse": ""}`` features. ``""`` is a missing value, and ``"*"`` any other.
    duplicates : {"mean", "sum", "number"}, optional
        Merge the features of one name, or number them. By default they are refused.
    labels : str, optional
        A column with a label for each feature, such as gene symbols. The labels are stored in
        ``X.attrs["labels"]``, and an analysis shows them beside the names.
    feature_file : str, path or DataFrame, optional
        A table that describes the features, for `labels` and `keep`. By default the file's own:
        another sheet, or AnnData's ``var``.
    features_in_rows : bool, default False
        The file has a row per feature and a column per sample. Rows above the header can
        describe the samples. A series matrix does not need this option.
    long : three str, optional
        The file has a row per measurement. These are the columns of the sample's id, the feature's
        name and the value. Olink's ``SampleID``, ``Assay`` and ``NPX`` need not be named.
    index : str or False, optional
        The column of sample ids (of feature names, with `features_in_rows`), or False for none.
    drop : list of str
        Columns or rows to leave out, by name or pattern.
    text_columns : list of str
        Columns to keep as text although they look like numbers.
    na_values : list of str
        Words for a missing value, besides an empty cell, NA, N/A, NaN, null, #N/A and <NA>.
        A number is matched by its value.
    sheet : str, optional
        Which of a file's tables to read: a sheet, an R object or an AnnData layer. For a series
        matrix or AnnData, ``"samples"`` gives what it says of the samples.
    header_line : int, optional
        The line with the column names, counted from 1; or 0 if there is none.
    delimiter, decimal, encoding : str, optional
        Override the detected values. ``delimiter=" "`` means any run of white space.
    max_bytes : int, default 1,000,000,000
        The limit on the file's size on disk, after decompression, and in memory. Reading can
        take about twice this much memory.

    Returns
    -------
    table : DataFrame
        Samples × features, indexed by sample id. Returned if there is no `target`.
    X, y : DataFrame, Series
        The table without the target, and the target. Returned if there is one. With `event`, y
        is a frame with the columns ``time`` and ``event``.

    Raises
    ------
    ValueError
        If the content is ambiguous, broken or too large, or a named column is not there.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from twodss import read_table
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "mice.csv")
    >>> _ = path.write_text("Feeding trial\\n\\nmouse;Weight;NA\\nm1;20,5;1.200,5\\nm2;22;980\\n")
    >>> X, y = read_table(path, target="weight")
    >>> X.to_dict(), y.tolist()
    ({'NA': {'m1': 1200.5, 'm2': 980.0}}, [20.5, 22.0])
    >>> folder.cleanup()
    """
    reading = read(
        path,
        target=target,
        event=event,
        target_file=target_file,
        annotations=annotations,
        id_pattern=id_pattern,
        columns=columns,
        keep=keep,
        duplicates=duplicates,
        labels=labels,
        feature_file=feature_file,
        features_in_rows=features_in_rows,
        long=long,
        index=index,
        drop=drop,
        text_columns=text_columns,
        na_values=na_values,
        sheet=sheet,
        header_line=header_line,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        max_bytes=max_bytes,
    )
    if not reading.layout.keys().isdisjoint(_CHANGE_VALUES):
        reading.attach_layout()
    return reading.X if target is None else (reading.X, reading.y)


def read(path: Any, target_file: Any = None, feature_file: Any = None, **keywords: Any) -> Reading:
    """The work of `read_table`, whose keywords these are."""
    status, event_values = _split_event(keywords.pop("event", None))
    options = _as_options(keywords | {"event": status})
    _check(options)
    file = local_path(path)
    if not isinstance(target_file, list | tuple):
        target_file = [] if target_file is None else [target_file]
    with naming(file.name):
        table, layout, filtered_out, headings = assemble(file, target_file, feature_file, options)
        check_spellings(table, options.wanted)
        columns = list(table.columns)
        outcome = [columns[locate(name, columns, "to use")] for name in options.outcome]
        if not outcome:
            return Reading(table, None, layout, filtered_out, headings)
        if len(outcome) == 1:
            y = table[outcome[0]].copy()
        else:
            y = survival(table[outcome[0]], table[outcome[1]], event_values)
    # y keeps the groups too, because a pipeline's steps pass it on as it is.
    y.attrs = {key: value for key, value in table.attrs.items() if key == "groups"}
    return Reading(table.drop(columns=outcome), y, layout, filtered_out, headings)


def _split_event(event: Any) -> tuple[Any, tuple[str, ...] | None]:
    """The column of statuses, and the values that mean an event if they are given."""
    if not isinstance(event, Mapping):
        return event, None
    if len(event) != 1:
        raise ValueError(f"event must name one column, as {{'status': 2}} does; got {event!r}.")
    [(status, values)] = event.items()
    return status, None if values is None else _names(values)


def _as_options(keywords: dict[str, Any]) -> Options:
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in given.keys() & {"target", "event", "sheet"}:
        given[name] = str(given[name])
    for name in given.keys() & _LISTS_OF_NAMES:
        given[name] = _names(given[name])
    keep = given.get("keep", {})
    if not isinstance(keep, Mapping):
        raise ValueError(
            f"keep must give values by column, as {{'Class': ['a']}} does; got {keep!r}."
        )
    given["keep"] = {str(name): _names(values) for name, values in keep.items()}
    if given.get("delimiter") in ("\\t", "tab"):
        given["delimiter"] = "\t"
    return Options(**given)


def _names(given: Any) -> tuple[str, ...]:
    """One name or several, with numbers spelt as a file spells them."""
    if isinstance(given, str) or not np.iterable(given):
        given = [given]
    return tuple(
        name if isinstance(name, str) else spelt(pd.Series([name], dtype=object))[0]
        for name in given
    )


def _check(options: Options) -> None:
    line = options.header_line
    delimiter = options.delimiter
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {options.decimal!r}.")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    if line is not None and not (isinstance(line, Integral) and line >= 0):
        raise ValueError(f"header_line must be a line number, or 0 for no header, not {line!r}.")
    if not (isinstance(options.max_bytes, Real) and options.max_bytes > 0):
        raise ValueError(f"max_bytes must be a positive number, not {options.max_bytes!r}.")
    if not (options.index is None or options.index is False or isinstance(options.index, str)):
        raise ValueError(f"index must be a column's name or False, not {options.index!r}.")
    if options.features_in_rows and options.index is False:
        raise ValueError("With features in rows, a column must name them. Leave index out.")
    if options.long is not None and (len(options.long) != 3 or len(set(options.long)) != 3):
        raise ValueError(
            "long must name three columns: the sample, the feature and the value. It names "
            f"{list(options.long)!r}."
        )
    if options.long is not None and (options.features_in_rows or options.index is not None):
        raise ValueError("A long table has its own layout. Leave index out, and features_in_rows.")
    if options.duplicates not in (None, "mean", "sum", "number"):
        raise ValueError(
            f"duplicates must be 'mean', 'sum' or 'number', not {options.duplicates!r}."
        )
    if not (options.labels is None or isinstance(options.labels, str)):
        raise ValueError("labels must be a column's name. Give a mapping to the analysis instead.")
    if options.event is not None and options.target is None:
        raise ValueError("With an event, name the column of times too, with target='NAME'.")
