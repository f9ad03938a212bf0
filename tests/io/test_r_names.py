"""A named vector beside an R data frame is matched to its rows by name, whatever its type."""

import pytest

from twodss import ReadingWarning

pytest.importorskip("rdata")

# R's text format, as saveRDS(ascii=TRUE) writes it: a type code, a length and the items.
INTEGER, DOUBLE, TEXT, LIST = 13, 14, 16, 19
IS_OBJECT, HAS_ATTRIBUTES = 256, 512


def string(word):
    return [262153, len(word), word]


def vector(kind, items, **attributes):
    flags = kind + HAS_ATTRIBUTES * bool(attributes) + IS_OBJECT * ("class_" in attributes)
    lines = [flags, len(items)]
    for item in items:
        lines += {TEXT: string, LIST: list}.get(kind, lambda number: [number])(item)
    for name, value in attributes.items():
        lines += [1026, 1, *string(name.strip("_").replace("_", ".")), *value]
    return [*lines, 254] if attributes else lines


def text(*words):
    return vector(TEXT, words)


def frame(row_names, **columns):
    attributes = {"names": text(*columns), "class_": text("data.frame"), "row_names": row_names}
    return vector(LIST, list(columns.values()), **attributes)


def rds(table, y):
    study = vector(LIST, [table, y], names=text("x", "y"))
    return "\n".join(map(str, ["A", 2, 262144, 131840, *study, ""]))


G1 = vector(DOUBLE, [1.5, 2.5, 3.5])
BACKWARDS = text("m3", "m2", "m1")
LEVELS = {"names": BACKWARDS, "levels": text("ill", "well")}
TABLES = {
    "row names": frame(text("m1", "m2", "m3"), g1=G1),
    "a column of ids": frame(vector(INTEGER, ["NA", -3]), id=text("m1", "m2", "m3"), g1=G1),
}
VECTORS = {
    "factor": vector(INTEGER, [1, 1, 2], **LEVELS, class_=text("factor")),
    "ordered": vector(INTEGER, [1, 1, 2], **LEVELS, class_=text("ordered", "factor")),
    "text": vector(TEXT, ["ill", "ill", "well"], names=BACKWARDS),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("kind", VECTORS)
def test_classes_follow_their_names(read, table, kind):
    X, y = read(rds(TABLES[table], VECTORS[kind]), "y")
    assert X["g1"].to_dict() == {"m1": 1.5, "m2": 2.5, "m3": 3.5}
    assert y.to_dict() == {"m1": "well", "m2": "ill", "m3": "ill"}


def test_a_named_factor_can_have_a_missing_value(read):
    classes = vector(INTEGER, [1, "NA", 2], **LEVELS, class_=text("factor"))
    _, y = read(rds(TABLES["row names"], classes), "y")
    assert y.dropna().to_dict() == {"m1": "well", "m3": "ill"}


@pytest.mark.parametrize("table", TABLES)
def test_other_names_are_refused_and_none_draw_a_warning(read, table):
    with pytest.raises(ValueError, match="has the names 'm1', 'm2', 'm9'"):
        read(rds(TABLES[table], vector(TEXT, "aab", names=text("m1", "m2", "m9"))), "y")
    with pytest.warns(ReadingWarning, match="in the samples' order"):
        read(rds(TABLES[table], text("a", "a", "b")), "y")
