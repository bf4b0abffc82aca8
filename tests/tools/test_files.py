import pytest

from microstride.errors import InputError
from microstride.files import atomic_write, check_output, read_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_json_reads_the_same_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a.json").write_text('{"format": "x", "version": 1, "by": "Zoë"}', encoding)
    assert read_json(tmp_path / "a.json", "x", 2)["by"] == "Zoë"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "y", "version": 1}', "needs a 'x' file"),
        ('{"format": "x", "version": 2}', "versions up to 1"),
        ('{"format": "x"}', '"version" is None'),
        ('{\n"a": 1,}', "line 2, column 8"),
        ('{"a": NaN}', "not a finite number"),
        ('{"a": 1, "a": 2}', "given twice"),
        ("[1]", "JSON object"),
    ],
)
def test_unusable_json_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_json(tmp_path / "a.json", "x")


def test_a_write_that_is_cut_short_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [("out.csv", "old")]
    with atomic_write(path) as file:
        file.write("new")
    assert path.read_text() == "new"


def test_an_output_may_not_be_an_input_under_another_name(tmp_path):
    (tmp_path / "walk.csv").touch()
    (tmp_path / "link.csv").symlink_to(tmp_path / "walk.csv")
    with pytest.raises(InputError, match="is also an input"):
        check_output(tmp_path / "link.csv", None, tmp_path / "walk.csv")
