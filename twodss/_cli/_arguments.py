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
_PREPARED = (
    "whether the new values have been through the first cohort's preparation, such as --log2"
)
_RESCALE = "put a cohort from another platform on the panel's scale, by its own means and spreads"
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
        description="Select the features that survive growing noise in the data.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"twodss {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    about = "analyse simulated data, and show the selection beside the truth"
    demo = commands.add_parser("demo", help=about, description=f"{about.capitalize()}.")
    demo.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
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
        description="Say what is real in a table, and print the selected features.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("file", metavar="FILE", help="text, a workbook, Parquet, h5ad, R or GEO")
    run.add_argument("--target", required=True, metavar="NAME", help="the response's column")
    run.add_argument(
        "--event",
        type=_event,
        metavar="NAME",
        help="for survival, with the times as --target: the column of statuses. Unless they are "
        "0/1, true/false or like 1:DECEASED, say which mean an event, as in status=2",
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
    course.add_argument("folder", metavar="DIR", help="made if need be; no file is overwritten")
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
    add("folder", metavar="FOLDER", help="made if need be; intact files are not downloaded again")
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
    add("--panel-size", type=_positive, metavar="K", help="default: chosen, and at most 30")
    add("--cohorts", metavar="NAME", help="a column of pooled cohorts, each left out in turn")
    add(
        "--sensitivity",
        type=float,
        metavar="P",
        help="fix a cut-off that finds this share of cases",
    )
    add("--specificity", type=float, metavar="P", help="or one that clears this share of controls")
    add("--risk-time", type=float, metavar="T", help="for survival: when to assess absolute risk")
    add(
        "--validate-on",
        metavar="FILE",
        help="validate it in a second cohort, read with the same flags",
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
        help="that cohort's own --target-file; can be repeated",
    )
    add("--rescale", action="store_true", help=_RESCALE)
    add("--prepared", action=argparse.BooleanOptionalAction, help=_PREPARED)


def _add_error(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("measurement error").add_argument
    add(
        "--qc",
        type=_values,
        metavar="NAME=VALUES",
        help="these rows, such as Class=QC, measure one pooled sample. They are not analysed",
    )
    add(
        "--technical-replicates",
        metavar="NAME",
        help="a column whose equal values mark measurements of one sample. It sets --groups too",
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
        help="the false discovery rate of the signals (default: 0.1)",
    )
    add(
        "--no-checks",
        action="store_true",
        help="save the time of checking prediction and single samples",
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
        help="repeat the cross-validation, and add replicates until the seed no longer matters",
    )
    add("--recommended", action="store_true", help="start from the recommended recipe instead")
    add(
        "--selector",
        choices=SELECTORS,
        help="default: lasso; the last four fit classes, counts, survival",
    )
    add("--positive", metavar="CLASS", help="which of two classes is the case")
    add(
        "--lam",
        type=_number_or_name,
        metavar="L",
        help="a penalty, 1se (default), min or universal",
    )
    add("--cv", type=_positive, metavar="K", help="folds for choosing the penalty (default: 10)")
    add("--cv-repeats", type=_positive, metavar="R", help="random splits to average (default: 1)")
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
        help="noise levels (default: 10, 0.05 to 2.5)",
    )
    add("--noise", choices=NOISES, help="default: gaussian")
    add("--subsample", type=float, metavar="F", help="the fraction of samples in each fit")
    add(
        "--threshold",
        type=_number_or_name,
        metavar="T",
        help="a least score, gap (default), step or signals",
    )
    add("--top", type=_positive, metavar="K", help="select the K best instead")
    switch = argparse.BooleanOptionalAction
    add("--standardize", action=switch, help="scale the features once (default: yes)")
    add("--restandardize", action=switch, help="scale them again after adding noise (default: no)")
    add("--covariates", **_NAMES, help="columns to keep in every fit, such as age or batch")
    add("--groups", metavar="NAME", help="a column whose equal values mark repeats or pairs")
    add("--strata", metavar="NAME", help="a column of batches or centres")
    add("--weights", metavar="NAME", help="a column of sample weights")
    add("--offset", metavar="NAME", help="a column to add to the predictor, such as log exposure")
    add(
        "--null-test",
        type=_positive,
        nargs="?",
        const=99,
        metavar="N",
        help="test whether any feature is related to the target, by N permutations (default: 99)",
    )
    add("--seed", type=int, metavar="S", help="default: a new one, which is printed")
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
    add("--duplicates", choices=["mean", "sum", "number"], help="for features of one name")
    add("--id-pattern", metavar="FORM", help="makes columns of the ids' parts: '{class}_*'")
    add("--labels", metavar="NAME", help="a column to show beside the features' names")
    add("--feature-file", metavar="FILE", help="has columns for --labels and --keep, by feature")


def _add_cleaning(command: argparse.ArgumentParser) -> None:
    about = "Missing values and text are refused by default. These flags report what they did."
    add = command.add_argument_group("preparing the values", about).add_argument
    add("--zeros-missing", action="store_true", help="0 means that nothing was measured")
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
        help="take centred log-ratios of proportions, with SHARE for a 0 (default: half of the "
        "least share)",
    )
    add("--most-variable", type=_positive, metavar="K", help="keep the K that vary most")
    add(
        "--impute",
        choices=["median", "mean", "half-minimum"],
        nargs="?",
        const="median",
        help="fill each feature's gaps (default: median); half-minimum is for amounts too small to "
        "detect, and comes before any logarithm",
    )
    add(
        "--drop-missing",
        choices=["samples", "features", "target", "covariates", "empty"],
        action="append",
        default=[],
        help="drop the samples or features with a gap; only the samples with one in the target "
        "or the covariates; or only the empty features",
    )
    add("--drop-text", action="store_true", help="drop text columns, covariates aside")


def _add_reading(command: argparse.ArgumentParser) -> None:
    about = "The layout is found from the content. An error names the flag that it needs."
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
        help="has the target or covariates, by sample id; can be repeated",
    )
    add("--index", metavar="NAME", help="the column of sample ids")
    add("--no-index", dest="index", action="store_false", default=None, help="there is none")
    add("--text-columns", **_NAMES, help="columns that are text though they look like numbers")
    add("--na-values", **{**_NAMES, "metavar": "WORD"}, help="more words for a missing value")
    add("--sheet", metavar="NAME", help="a workbook's sheet, an R object or an AnnData layer")
    add("--header-line", type=int, metavar="N", help="the line of column names, or 0 for none")
    add("--delimiter", metavar="CHAR", help="such as ';' or tab")
    add("--decimal", metavar="CHAR", help="'.' or ','")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--max-bytes", type=float, default=MAX_BYTES, metavar="N", help="size limit (default: 1e9)")
