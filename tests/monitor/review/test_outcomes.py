import pytest

from drivers.errors import InputError
from monitor.review.report import match_outcomes, read_outcomes


def table(tmp_path, text):
    path = tmp_path / "outcomes.csv"
    path.write_text(text)
    return path


def test_words_and_numbers_are_outcomes_and_a_blank_is_none(tmp_path):
    path = table(tmp_path, "Age;File;Outcome\n60;a;Yes\n70;b;0\n80;c;\n")
    assert read_outcomes(path) == {"a": True, "b": False}


def test_another_column_can_be_named(tmp_path):
    path = table(tmp_path, "file,died,infection\na,0,1\n")
    assert read_outcomes(path, "Infection") == {"a": True}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs a header"),
        ("a,1\nb,0\n", "no column 'outcome'"),
        ("file,died,infection\na,0,1\n", "--outcome-column"),
        ("file,outcome\na,1\nb,maybe\n", "line 3"),
        ("file,outcome\na,1\na,0\n", "two outcomes"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_outcomes(table(tmp_path, text))


def test_names_match_without_folder_extension_or_leading_zeros():
    outcomes = {"7": True, "data/b.csv": False, "c": True}
    assert match_outcomes(outcomes, ["07.csv", "b.csv", "c.xlsx", "d.csv"]) == {
        "07.csv": True,
        "b.csv": False,
        "c.xlsx": True,
    }


def test_a_name_that_fits_two_recordings_matches_neither():
    assert match_outcomes({"a": True}, ["x/a.csv", "y/a.csv"]) == {}
