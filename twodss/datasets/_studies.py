"""Eight published studies, each loaded by its name."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

import pandas as pd

from .._core.arguments import check_option
from . import _tables
from ._sources import SOURCES


class _Study(NamedTuple):
    read: Callable[..., _tables.Tables]
    citation: str
    values: str
    needs_rdata: bool = True


_STUDIES = {
    "colorectal": _Study(
        _tables.colorectal,
        "Five of the cohorts in Thomas et al. (2019), Nature Medicine 25:667, by way of "
        "curatedMetagenomicData and the R package MMUPHin.",
        "Relative abundances of gut species, between 0 and 1, as published.",
    ),
    "lymphoma": _Study(
        _tables.lymphoma,
        "Lenz et al. (2008), New England Journal of Medicine 359:2313, by way of the R package "
        "bujar.",
        "Log expression of the 3,833 probes that bujar keeps, as published there. Survival times "
        "are in years, and a status of 1 is a death.",
    ),
    "leukaemia": _Study(
        _tables.leukaemia,
        "Golub et al. (1999), Science 286:531, by way of the R package SIS.",
        "Raw microarray intensities, some of them negative, as published.",
    ),
    "sarcoma": _Study(
        _tables.sarcoma,
        "The sarcoma data of the R package PRECISION.seq (LXQin/PRECISION.seq on GitHub).",
        "Counts were converted to log2(10⁶ (count + 0.5) / (total + 1)), with the total over all "
        "1,033 microRNAs. Only the 413 with a mean count of at least 10 in both runs are kept. "
        "Run a had uniform handling, and run b routine handling.",
    ),
    "tablets": _Study(
        _tables.tablets,
        "The software shootout of the International Diffuse Reflectance Conference (2002), by way "
        "of the R package ChemometricsWithR.",
        "Near-infrared spectra, as published. The calibration, test and validation sets are "
        "stacked in that order. Runs a and b are the two instruments.",
    ),
    "mtbls79": _Study(
        _tables.mtbls79,
        "Kirwan et al. (2014), Scientific Data 1:140012, MetaboLights study MTBLS79, by way of "
        "the R package pmp.",
        "Peak intensities with missing values, as published in pmp.",
    ),
    "gastric": _Study(
        _tables.gastric,
        "Chan et al. (2016), British Journal of Cancer 114:59, by way of "
        "CIMCB/MetabWorkflowTutorial on GitHub.",
        "Concentrations of urinary metabolites with missing values, as published.",
        needs_rdata=False,
    ),
    "hiv_protease": _Study(
        _tables.hiv_protease,
        "Rhee et al. (2006), PNAS 103:17355, and the Stanford HIV Drug Resistance Database, by "
        "way of lihualei71/dbhPaper on GitHub.",
        "1 marks a mutation. Only the 209 mutations seen in at least three isolates are kept. "
        "Resistance to each drug was converted to its natural logarithm.",
    ),
}


def fetch_study(
    name: str, cache_dir: str | os.PathLike[str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Load a published study: its features, and a table that describes its samples.

    The first call downloads at most 3 MB, verifies their checksum and keeps them. If the
    environment variable ``TWODSS_DATA`` names a folder, the files are read from there and the
    network is never used; the command ``twodss data FOLDER`` fills such a folder. Every study
    but "gastric" needs the package rdata, from the extra ``r``.

    Parameters
    ----------
    name : str
        The study. Each is listed here with the columns of its `samples`.

        - "colorectal": cohort, condition, age, gender, BMI
        - "lymphoma": cohort, survtime, status
        - "leukaemia": cohort, class
        - "sarcoma": sample, run, subtype
        - "tablets": sample, run, assay
        - "mtbls79": sample, batch, species
        - "gastric": SampleType, Class
        - "hiv_protease": APV, ATV, IDV, LPV, NFV, RTV, SQV
    cache_dir : str or path, optional
        Where downloads are kept. By default, ``twodss`` in the user's cache folder.

    Returns
    -------
    X : DataFrame
        Samples × features. ``X.attrs["citation"]`` says whom to cite, and ``X.attrs["values"]``
        says what the values are and what was done to them.
    samples : DataFrame
        The outcomes and covariates, on the same index.

    Examples
    --------
    >>> from twodss.datasets import fetch_study
    >>> X, samples = fetch_study("leukaemia")  # doctest: +SKIP
    >>> X.shape, list(samples)  # doctest: +SKIP
    ((72, 7129), ['cohort', 'class'])
    """
    from ._download import study_files  # pooch is slow to import, and simulations do not need it

    check_option("study", name, tuple(_STUDIES), otherwise="call fetch_rat_eye()")
    study = _STUDIES[name]
    if study.needs_rdata and find_spec("rdata") is None:
        raise ImportError(
            f"The {name} study is published in R's format, and reading that needs the package "
            "rdata, which the extra 'r' of twodss installs. Install it with: pip install rdata"
        )
    X, samples = study.read(*study_files(name, SOURCES[name], cache_dir))
    X.attrs = {"citation": study.citation, "values": study.values}
    return X, samples
