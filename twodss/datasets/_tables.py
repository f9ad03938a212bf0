"""From each study's published files to its features and its table of samples.

The files are pinned by their checksums, so their layout is known.
"""

from __future__ import annotations

import gzip
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Tables = tuple[pd.DataFrame, pd.DataFrame]

# A column of 20,000 short labels, in R's serialisation; and the same column with no rows.
_SIMULATED_LABELS = rb"\0\0\0\x10\0\0\x4e\x20(?:\0\x04\0\x09\0\0\0[\1-\4]\w+)++"
_NO_LABELS = b"\0\0\0\x10\0\0\0\0"


def _workspace(content: bytes) -> dict[str, Any]:
    """The objects in an .RData file. A data frame comes as a dict of its columns."""
    import rdata

    def columns(data: Any, attrs: Any) -> dict[str, Any]:
        return {"row.names": attrs["row.names"], **data}

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": columns}
    # The library warns of each class that has no counterpart in Python.
    with warnings.catch_warnings(action="ignore"):
        return dict(
            rdata.conversion.convert(rdata.parser.parse_data(content, extension=".rda"), classes)
        )


def _only_object(file: Path) -> Any:
    (content,) = _workspace(file.read_bytes()).values()
    return content


def _text(values: Iterable[Any]) -> list[str | None]:
    return [None if pd.isna(value) else str(value) for value in values]


def _floats(values: Any) -> np.ndarray:
    """R's NA is a signalling NaN, on which numpy's arithmetic would warn: make it a quiet one."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isnan(values), np.nan, values)


def _numbers(columns: dict[str, Any]) -> pd.DataFrame:
    """A data frame of R whose columns are all numeric."""
    names = [name for name in columns if name != "row.names"]
    values = np.column_stack([columns[name] for name in names])
    return pd.DataFrame(_floats(values), columns=_text(names))


def _tables(values: Any, features: Iterable[Any], ids: pd.Index, samples: dict[str, Any]) -> Tables:
    X = pd.DataFrame(_floats(values), ids, _text(features))
    return X, pd.DataFrame(samples, ids.copy())


def _two_runs(first: Any, second: Any, features: Iterable[Any], outcome: str, y: Any) -> Tables:
    names = [f"s{number:03}" for number in range(1, len(first) + 1)]
    ids = pd.Index([name + run for run in "ab" for name in names], name="measurement")
    samples = {"sample": names * 2, "run": [id_[-1] for id_ in ids], outcome: list(y) * 2}
    return _tables(np.vstack([first, second]), features, ids, samples)


def colorectal(abundance_file: Path, people_file: Path) -> Tables:
    abundance = _only_object(abundance_file).to_pandas().T
    people = _only_object(people_file)
    ids = pd.Index(_text(people["row.names"]), name="sample")
    samples = {
        "cohort": [study.partition(".")[0] for study in people["studyID"]],
        "condition": _text(people["study_condition"]),
        "age": _floats(people["age"]),
        "gender": _text(people["gender"]),
        "BMI": _floats(people["BMI"]),
    }
    return _tables(abundance.loc[ids], abundance.columns, ids, samples)


def lymphoma(chop_file: Path, rchop_file: Path) -> Tables:
    chop = _numbers(_only_object(chop_file))
    rchop = _numbers(_only_object(rchop_file))
    table = pd.concat([chop, rchop])
    # The two files reuse row names for different patients.
    ids = pd.Index([f"p{number:03}" for number in range(1, len(table) + 1)], name="patient")
    samples = {
        "cohort": ["CHOP"] * len(chop) + ["R-CHOP"] * len(rchop),
        "survtime": table.pop("survtime").to_numpy(),
        "status": table.pop("status").to_numpy(dtype=int),
    }
    return _tables(table, table.columns, ids, samples)


def leukaemia(train_file: Path, test_file: Path) -> Tables:
    train = _numbers(_only_object(train_file))
    test = _numbers(_only_object(test_file))
    table = pd.concat([train, test])
    ids = pd.Index([f"s{number:02}" for number in range(1, len(table) + 1)], name="sample")
    samples = {
        "cohort": ["train"] * len(train) + ["test"] * len(test),
        "class": ["AML" if code else "ALL" for code in table.pop(table.columns[-1])],
    }
    return _tables(table, table.columns, ids, samples)


def sarcoma(file: Path) -> Tables:
    # The file also holds a million simulated labels, which would take half a minute to parse.
    content = re.sub(_SIMULATED_LABELS, _NO_LABELS, gzip.decompress(file.read_bytes()))
    objects = _workspace(content)
    runs = [objects[name].to_pandas().T for name in ("data.benchmark", "data.test")]
    is_expressed = (runs[0].mean() >= 10) & (runs[1].mean() >= 10)
    first, second = (_log_cpm(counts).loc[:, is_expressed] for counts in runs)
    return _two_runs(first, second, first.columns, "subtype", _text(objects["data.group"]))


def _log_cpm(counts: pd.DataFrame) -> pd.DataFrame:
    totals = counts.sum(axis=1)
    return np.log2(1e6 * (counts + 0.5).div(totals + 1, axis=0))


def tablets(file: Path) -> Tables:
    shootout = _only_object(file)
    first, second, properties = (
        np.vstack([shootout[f"{part}.{table}"] for part in ("calibrate", "test", "validate")])
        for table in ("1", "2", "Y")
    )
    wavelengths = [f"nm{wavelength}" for wavelength in range(600, 1900, 2)]
    return _two_runs(first, second, wavelengths, "assay", properties[:, 2])


def mtbls79(file: Path) -> Tables:
    experiment = _only_object(file)
    (intensities,) = experiment.assays.data.listData
    described = experiment.colData.listData
    ids = pd.Index(_text(experiment.colData.rownames), name="measurement")
    samples = {
        "sample": _text(described["Class2"]),
        "batch": described["Batch"].astype(int),
        "species": _text(described["Class"]),
    }
    return _tables(intensities.T, [f"mz{mass}" for mass in experiment.NAMES], ids, samples)


def gastric(file: Path) -> Tables:
    table = pd.read_excel(file, sheet_name="Data", index_col="SampleID", engine="calamine")
    return table.filter(regex=r"^M\d+$").astype(float), table[["SampleType", "Class"]].copy()


def hiv_protease(file: Path) -> Tables:
    protease = _only_object(file)["PI"]
    mutations = protease["X"].to_pandas()
    mutations = mutations.loc[:, mutations.sum() >= 3]
    ids = pd.Index([f"i{number:03}" for number in range(1, len(mutations) + 1)], name="isolate")
    resistance = np.log(_numbers(protease["Y"]))
    return _tables(mutations, mutations.columns, ids, resistance.to_dict("list"))
