"""The commands and their flags. Nothing here may import the scientific stack: it takes seconds."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from .._io.options import MAX_BYTES
from .._version import __version__

# The names in the library's registries, which a test compares them with.
SELECTORS = ("lasso", "enet", "scad", "logistic", "multinomial", "poisson", "cox")
NOISES = ("gaussian", "student-t", "laplace", "multiplicative")
STUDIES = (
    *("rat_eye", "colorectal", "lymphoma", "leukaemia", "sarcoma"),
    *("tablets", "mtbls79", "gastric", "hiv_protease"),
)

_EXAMPLES = """\
examples:
  twodss run mice.xlsx --target weight --out report.html --out scores.csv
  twodss run counts.tsv --features-in-rows --target-file clinic.csv --log-cpm \\
      --target status --selector logistic --covariates age batch --null-test
  twodss run study.xlsx --columns 'M*' --target Class --keep Class=GC,HE \\
      --selector logistic --log2 --impute median
"""
_PREPARED = "whether the new values are already prepared like the first cohort's, as by --log2"
_RESCALE = "standardise a cohort from another platform by its own means and standard deviations"
_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"twodss: error: {message}. See '{self.prog} --help'.\n")


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def _values(text: str) -> tuple[str, list[str]]:
    name, equals, values = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected a form such as Class=GC,HE, not {text!r}")
    return name, re.split(",(?! )", values)  # a comma before a blank is part of a phrase


def _event(text: str) -> str | dict[str, list[str]]:
    return dict([_values(text)]) if "=" in text else text


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="twodss",
        description="2D stability selection: select the features that survive growing noise.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"twodss {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    about = "analyse simulated data, and show the selection beside the truth"
    demo = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.")
    demo.add_argument(
        "--seed", type=int, default=0, metavar="S", help="seeds the data and the fits (default: 0)"
    )
    demo.add_argument(
        "--error",
        type=float,
        default=0.5,
        metavar="SD",
        help="measurement error in the features, in standard deviations (default: 0.5)",
    )
    _add_output(demo)

    run = commands.add_parser(
        "run",
        help="analyse a table of your own",
        usage="%(prog)s FILE --target NAME [options]",
        description="Select features from a table. The output says whether the selection is\n"
        "settled, whether it is more than chance, and whether it predicts new samples.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("file", metavar="FILE", help="a text, Excel, Parquet, h5ad, R or GEO file")
    run.add_argument("--target", required=True, metavar="NAME", help="the column of outcomes")
    run.add_argument(
        "--event",
        type=_event,
        metavar="NAME",
        help="for survival, the column of event indicators (--target holds the times). Unless its "
        "values are 0/1, true/false or like 1:DECEASED, name those that mean an event: status=2",
    )
    for add in (
        _add_output,
        _add_panel,
        _add_method,
        _add_error,
        _add_choosing,
        _add_cleaning,
        _add_reading,
    ):
        add(run)

    _add_predict(commands)

    about = "copy the teaching notebooks to a folder"
    course = commands.add_parser("notebooks", help=about, description=f"{about.capitalize()}.")
    course.add_argument(
        "folder", metavar="DIR", help="created if necessary; no file is overwritten"
    )
    course.set_defaults(quiet=False)

    _add_data(commands)
    return top


def _add_data(commands: Any) -> None:
    about = "download the real data into a folder, for use without a network"
    data = commands.add_parser(
        "data",
        help=about,
        description=f"{about.capitalize()}. Then set the environment variable TWODSS_DATA to that "
        "folder. This command downloads whether or not the variable is set.",
        allow_abbrev=False,
    )
    add = data.add_argument
    add(
        "folder",
        metavar="FOLDER",
        help="created if necessary; intact files are not downloaded again",
    )
    add("studies", nargs="*", default=[], metavar="STUDY", help=f"default: {' '.join(STUDIES)}")
    data.set_defaults(quiet=False)


def _add_predict(commands: Any) -> None:
    about = "apply a saved panel to new samples"
    predict = commands.add_parser(
        "predict",
        help=about,
        usage="%(prog)s PANEL FILE [--out FILE.csv] [options]",
        description=f"{about.capitalize()}. Give raw values: the panel prepares them itself.",
        allow_abbrev=False,
    )
    add = predict.add_argument
    add("panel", metavar="PANEL", help="from 'twodss run --out panel.json', or an archive")
    add("file", metavar="FILE", help="the new samples, with the panel's columns among any others")
    add("--out", metavar="FILE", help="write the predictions here (.csv), and not to the screen")
    add("--rescale", action="store_true", help=_RESCALE)
    add("--prepared", action=argparse.BooleanOptionalAction, help=_PREPARED)
    add("--offset", metavar="NAME", help="the column of offsets, if the panel was fitted with one")
    add(
        "--times",
        type=float,
        nargs="+",
        metavar="T",
        help="for survival: give the risk of an event by these times (default: the panel's own)",
    )
    add("--quiet", action="store_true", help="show no progress")
    _add_choosing(predict)
    _add_reading(predict)


def _add_panel(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the panel, a small model for new samples").add_argument
    add(
        "--panel-size",
        type=_positive,
        metavar="K",
        help="the number of features (default: chosen by cross-validation, up to 30)",
    )
    add("--cohorts", metavar="NAME", help="a column of pooled cohorts, each left out in turn")
    add(
        "--sensitivity",
        type=float,
        metavar="P",
        help="for two classes, fix the cut-off at this sensitivity",
    )
    add(
        "--specificity",
        type=float,
        metavar="P",
        help="for two classes, fix the cut-off at this specificity",
    )
    add("--risk-time", type=float, metavar="T", help="for survival: when to assess absolute risk")
    add(
        "--validate-on",
        metavar="FILE",
        help="validate the panel in a second cohort, read with the same flags",
    )
    add(
        "--validate-where",
        type=_values,
        metavar="NAME=VALUES",
        help="these rows, such as series=validation, are the second cohort. They are not analysed",
    )
    add(
        "--validation-target-file",
        action="append",
        default=[],
        metavar="FILE",
        help="the second cohort's --target-file; can be repeated",
    )
    add("--rescale", action="store_true", help=_RESCALE)
    add("--prepared", action=argparse.BooleanOptionalAction, help=_PREPARED)


def _add_error(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("measurement error").add_argument
    add(
        "--qc",
        type=_values,
        metavar="NAME=VALUES",
        help="estimate the error from these pooled quality controls, such as Class=QC. They are "
        "left out of the analysis",
    )
    add(
        "--technical-replicates",
        metavar="NAME",
        help="estimate the error from technical replicates, which share a value in this column. "
        "Without --groups, they are also the groups",
    )


def _add_output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("output").add_argument
    add(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="write a ranking (.csv), a report (.html), a panel (.json) or an archive (.twodss); "
        "can be repeated",
    )
    add("--save", metavar="FILE", help="write an archive for twodss.load, under any name")
    add("--no-data", action="store_true", help="leave X and y out of the archive")
    add("--quiet", action="store_true", help="show no progress")
    add(
        "--fdr",
        type=float,
        default=0.1,
        metavar="Q",
        help="the false discovery rate for q-values and signals, and the level of the global test "
        "(default: 0.1)",
    )
    add(
        "--no-checks",
        action="store_true",
        help="skip the slower checks of prediction and of influential samples",
    )
    add(
        "--show-samples",
        action="store_true",
        help="let the report name samples and plot their values",
    )


def _replicates(text: str) -> int | str:
    return text if text == "auto" else _positive(text)


def _add_method(command: argparse.ArgumentParser) -> None:
    about = "The defaults are the paper's procedure."
    add = command.add_argument_group("method", about).add_argument
    add(
        "--settled",
        action="store_true",
        help="repeat the cross-validation, and add replicates until the selection is settled or "
        "their limit is reached",
    )
    add("--recommended", action="store_true", help="use the settings of recommended()")
    add(
        "--selector",
        choices=SELECTORS,
        help="the model (default: lasso). Use logistic for two classes, multinomial for more, "
        "poisson for counts and cox for survival",
    )
    add("--positive", metavar="CLASS", help="which of two classes holds the cases")
    add(
        "--lam",
        type=_number_or_name,
        metavar="L",
        help="the penalty lambda: a number, 1se (default), min or universal",
    )
    add("--cv", type=_positive, metavar="K", help="folds for choosing the penalty (default: 10)")
    add(
        "--cv-repeats",
        type=_positive,
        metavar="R",
        help="how many random splits into folds to average (default: 1)",
    )
    add(
        "--replicates",
        type=_replicates,
        metavar="B",
        help="fits per noise level, or auto (default: 100)",
    )
    add(
        "--deltas",
        type=float,
        nargs="+",
        metavar="D",
        help="the noise levels, in standard deviations (default: 10 levels from 0.05 to 2.5)",
    )
    add("--noise", choices=NOISES, help="the kind of noise (default: gaussian)")
    add("--subsample", type=float, metavar="F", help="the fraction of samples in each fit")
    add(
        "--threshold",
        type=_number_or_name,
        metavar="T",
        help="the selection rule: gap (default), step, signals, or a minimum stability score",
    )
    add("--top", type=_positive, metavar="K", help="select the K highest scores instead")
    switch = argparse.BooleanOptionalAction
    add("--standardize", action=switch, help="standardise the features (default: yes)")
    add("--restandardize", action=switch, help="standardise again after adding noise (default: no)")
    add("--covariates", **_NAMES, help="columns to keep in every fit, such as age or batch")
    add("--groups", metavar="NAME", help="a column that identifies subjects or pairs")
    add("--strata", metavar="NAME", help="a column of batches or centres")
    add("--weights", metavar="NAME", help="a column of sample weights")
    add("--offset", metavar="NAME", help="a column of offsets, such as log exposure")
    add(
        "--null-test",
        type=_positive,
        nargs="?",
        const=99,
        metavar="N",
        help="also repeat the whole analysis on N permutations of the data (default: 99)",
    )
    add("--seed", type=int, metavar="S", help="the seed (default: a new one, which is printed)")
    add("--jobs", type=int, metavar="N", help="cores to use, or -1 for all (default: 1)")


def _add_choosing(command: argparse.ArgumentParser) -> None:
    about = "Names and values can be patterns, such as 'LFQ intensity *'."
    add = command.add_argument_group("choosing samples and features", about).add_argument
    add("--columns", nargs="+", action="extend", metavar="NAME", help="read only these columns")
    add("--drop", **_NAMES, help="columns or rows to leave out")
    add(
        "--keep",
        **{**_NAMES, "metavar": "NAME=VALUES"},
        type=_values,
        help="keep the samples or features with these values: Class=GC,HE; Reverse= for an empty "
        "cell; 'age=*' for any value",
    )
    add(
        "--duplicates",
        choices=["mean", "sum", "number"],
        help="what to do with features that share a name",
    )
    add(
        "--id-pattern",
        metavar="FORM",
        help="make columns from parts of the sample ids, as in '{class}_*'",
    )
    add("--labels", metavar="NAME", help="a column to show beside the features' names")
    add(
        "--feature-file",
        metavar="FILE",
        help="a table of features, with columns for --labels and --keep",
    )


def _add_cleaning(command: argparse.ArgumentParser) -> None:
    about = "Missing values and text are refused by default. These flags report what they did."
    add = command.add_argument_group("preparing the values", about).add_argument
    add("--zeros-missing", action="store_true", help="read 0 as a missing value")
    add("--log-cpm", action="store_true", help="turn raw counts into log2 counts per million")
    add(
        "--log2",
        type=float,
        nargs="?",
        const=True,
        default=False,
        metavar="ADD",
        help="take log2 of the features, after adding ADD (default: 0)",
    )
    add(
        "--clr",
        type=float,
        nargs="?",
        const=True,
        default=False,
        metavar="SHARE",
        help="take centred log-ratios of proportions, with SHARE in place of 0 (default: half of "
        "the smallest proportion)",
    )
    add(
        "--most-variable",
        type=_positive,
        metavar="K",
        help="keep the K features with the largest variance",
    )
    add(
        "--impute",
        choices=["median", "mean", "half-minimum"],
        nargs="?",
        const="median",
        help="impute missing values (default: median). half-minimum is for amounts below the limit "
        "of detection, and comes before any logarithm",
    )
    add(
        "--drop-missing",
        choices=["samples", "features", "target", "covariates", "empty"],
        action="append",
        default=[],
        help="drop the samples or the features with any missing value, only the samples that lack "
        "the target or a covariate, or only the empty features",
    )
    add("--drop-text", action="store_true", help="drop text columns other than covariates")


def _add_reading(command: argparse.ArgumentParser) -> None:
    about = "The layout is detected automatically. If that fails, the error names a flag."
    add = command.add_argument_group("reading the file", about).add_argument
    add("--features-in-rows", action="store_true", help="each column is a sample")
    add(
        "--long",
        nargs=3,
        metavar=("SAMPLE", "FEATURE", "VALUE"),
        help="each row is one measurement, and these are its columns; not needed for Olink's",
    )
    add(
        "--target-file",
        action="append",
        default=[],
        metavar="FILE",
        help="a table of samples, with the target or covariates; can be repeated",
    )
    add("--index", metavar="NAME", help="the column of sample ids")
    add(
        "--no-index",
        dest="index",
        action="store_false",
        default=None,
        help="the table has no sample ids",
    )
    add("--text-columns", **_NAMES, help="columns that are text though they look like numbers")
    add("--na-values", **{**_NAMES, "metavar": "WORD"}, help="more words for a missing value")
    add("--sheet", metavar="NAME", help="a workbook's sheet, an R object or an AnnData layer")
    add("--header-line", type=int, metavar="N", help="the line of column names, or 0 for none")
    add("--delimiter", metavar="CHAR", help="the column separator, such as ';' or tab")
    add("--decimal", metavar="CHAR", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add(
        "--max-bytes",
        type=float,
        default=MAX_BYTES,
        metavar="N",
        help="the largest file to read, in bytes (default: 1e9)",
    )
