"""Rows above the header that describe the samples."""

import io

import pandas as pd
import pytest

from twodss import ReadingWarning

pytestmark = pytest.mark.filterwarnings("ignore::twodss.ReadingWarning")

PLAIN = """\
group,ill,well,ill,well
age,50,61,47,58
sample_id,s1,s2,s3,s4
m1,1.5,2.5,3.5,4.5
m2,7.1,6.2,5.3,8.4
"""
PEAKS = """\
,,,group,ill,well,ill,well
,,,age,50,61,47,58
Alignment ID,Fill %,Metabolite name,Adduct,s1,s2,s3,s4
m1,0.9,alanine,[M+H]+,1.5,2.5,3.5,4.5
m2,0.8,glycine,[M+H]+,7.1,6.2,5.3,8.4
"""
LABEL_FIRST = """\
group,,ill,well,ill,well
age,,50,61,47,58
peak,m/z,s1,s2,s3,s4
m1,90.05,1.5,2.5,3.5,4.5
m2,76.04,7.1,6.2,5.3,8.4
"""
EXPECTED = {"m1": [1.5, 2.5, 3.5, 4.5], "m2": [7.1, 6.2, 5.3, 8.4], "age": [50, 61, 47, 58]}


def as_workbook(text):
    stream = io.BytesIO()
    rows = pd.DataFrame([line.split(",") for line in text.splitlines()])
    rows.to_excel(stream, header=False, index=False, engine="xlsxwriter")
    return stream.getvalue()


@pytest.mark.parametrize("text", [PLAIN, PEAKS, LABEL_FIRST], ids=["plain", "peaks", "first"])
@pytest.mark.parametrize("form", ["csv", "semicolons", "xlsx", "titled"])
@pytest.mark.parametrize("is_told", [False, True])
def test_they_give_the_target_and_the_annotations(read, text, form, is_told):
    content = {
        "csv": text,
        "semicolons": text.replace(",", ";").replace(".", ","),
        "xlsx": as_workbook(text),
        "titled": f"Liver study\n\n{text}",
    }[form]
    line = (5 if form == "titled" else 3) if is_told else None
    X, y = read(content, "group", annotations="age", features_in_rows=True, header_line=line)
    assert X.to_dict("list") == EXPECTED
    assert y.to_dict() == {"s1": "ill", "s2": "well", "s3": "ill", "s4": "well"}


def test_the_guesses_are_reported_and_the_annotations_can_be_used(read):
    options = {"index": "Metabolite name", "labels": "Adduct", "keep": {"group": "ill"}}
    with pytest.warns(ReadingWarning) as caught:
        X = read(PEAKS, features_in_rows=True, **options)
    assert X.to_dict() == {"alanine": {"s1": 1.5, "s3": 3.5}, "glycine": {"s1": 7.1, "s3": 5.3}}
    assert X.attrs["labels"] == {"alanine": "[M+H]+", "glycine": "[M+H]+"}
    said = " ".join(str(warning.message) for warning in caught)
    assert "header_line=3" in said and "'Fill %'" in said


def test_they_are_not_called_units(read):
    with pytest.raises(ValueError, match="features_in_rows=True") as error:
        read(PEAKS, "group")
    assert "row of units" not in str(error.value)


@pytest.mark.parametrize("above", [",A,B,C,D", ",ill,ill,well,well", "Study,2020,,,"])
def test_a_row_without_a_label_costs_no_sample(read, above):
    text = "\n".join([above, *PLAIN.splitlines()[2:]])
    assert list(read(text, features_in_rows=True, header_line=2).index) == ["s1", "s2", "s3", "s4"]


def test_a_row_of_classes_below_the_header_stays_there(read):
    text = "sample,s1,s2,s3\ndonor,ann,bob,cy\nm1,1.5,2.5,3.5\nm2,1.1,2.2,3.3\n"
    _, y = read(text, "donor", features_in_rows=True)
    assert y.to_dict() == {"s1": "ann", "s2": "bob", "s3": "cy"}
