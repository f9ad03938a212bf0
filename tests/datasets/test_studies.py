"""The studies against plain tables that were made from the same files by other code."""

import numpy as np
import pandas as pd
import pytest

from twodss import read_table

PLAIN_TABLES = {
    "colorectal": "cohorts/colorectal",
    "leukaemia": "cohorts/leukaemia",
    "sarcoma": "remeasured/sarcoma",
    "tablets": "remeasured/tablets",
    "mtbls79": "remeasured/mtbls79",
    "hiv_protease": "known_truth/hiv_protease",
}
FIVE_DIGITS = 5.001e-5  # the plain tables are rounded to five significant digits
SIX_DECIMALS = {"sarcoma": 1e-6}  # and this one's logarithms near 0 to six decimals


@pytest.mark.parametrize("name", PLAIN_TABLES)
def test_study_equals_its_plain_table(real_study, real_file, name):
    X, samples = real_study(name)
    plain = pd.read_csv(real_file(f"{PLAIN_TABLES[name]}.csv.gz"), index_col=0)
    described = plain.iloc[:, : -X.shape[1]]
    assert list(X) == list(plain.columns[-X.shape[1] :])
    assert list(X.index) == list(plain.index)
    np.testing.assert_allclose(
        X, plain[X.columns], rtol=FIVE_DIGITS, atol=SIX_DECIMALS.get(name, 0)
    )
    pd.testing.assert_frame_equal(samples[described.columns], described, rtol=FIVE_DIGITS, atol=0)
    with np.errstate(invalid="raise"):  # as it would on R's own kind of missing value
        for table in (X, samples.select_dtypes("number")):
            np.sqrt(np.abs(table.to_numpy()))
    assert X.attrs["citation"] and X.attrs["values"]


def test_gastric_equals_the_workbook_as_another_library_reads_it(real_study, real_file):
    X, samples = real_study("gastric")
    with pytest.warns(UserWarning, match="extension"):
        sheet = pd.read_excel(real_file("GastricCancer_NMR.xlsx"), index_col=1, engine="openpyxl")
    pd.testing.assert_frame_equal(X, sheet.iloc[:, 3:].astype(float))
    pd.testing.assert_frame_equal(samples, sheet[["SampleType", "Class"]])


def test_lymphoma_equals_its_files_as_read_table_reads_them(real_study, real_file):
    X, samples = real_study("lymphoma")
    assert X.shape == (181 + 233, 3833)
    assert X.index.is_unique and X.index.equals(samples.index)
    for cohort, file in (("CHOP", "chop.rda"), ("R-CHOP", "rchop.rda")):
        table = read_table(real_file(file))
        fetched = samples.join(X).loc[samples["cohort"] == cohort]
        np.testing.assert_array_equal(fetched[table.columns], table)


def test_three_colorectal_cohorts_have_covariates(real_study):
    _, samples = real_study("colorectal")
    known = samples.groupby("cohort")[["age", "gender", "BMI"]].count()
    assert known["age"].tolist() == known["gender"].tolist() == [107, 0, 104, 0, 157]
    assert known["BMI"].tolist() == [107, 0, 101, 0, 153]
    assert set(samples["gender"].dropna()) == {"female", "male"}
