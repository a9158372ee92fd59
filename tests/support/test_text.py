import codecs

import pytest

from pkac.support.errors import InputError
from pkac.support.text import plain_name, read_text

TEXT = 'tag = "entrée €"\np = 3\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, mark, encoding, newline):
    file = tmp_path / "case.toml"
    file.write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert read_text(file) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
        (b"x" * 1001, "larger than 0.001 MB"),
    ],
)
def test_what_is_no_text_is_refused_by_name(tmp_path, content, cause):
    file = tmp_path / "case.toml"
    file.write_bytes(content)
    with pytest.raises(InputError, match=f"case.toml: .*{cause}"):
        read_text(file, limit=1000)


def test_a_byte_from_windows_does_not_garble_the_rest(tmp_path):
    (tmp_path / "mixed").write_bytes(TEXT.encode() + "# 20 °C".encode("cp1252"))
    assert read_text(tmp_path / "mixed") == TEXT + "# 20 °C"


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_a_name_with_a_combining_accent_equals_the_typed_one():
    assert plain_name(" entre\u0301e ") == "entrée"
