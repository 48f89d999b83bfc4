import codecs

import pytest

from ruinlib.files.errors import InputError
from ruinlib.files.text import printable, read_text

TEXT = "Schäden in €\nspät: 1\n"


def read(tmp_path, content, limit=1000):
    (tmp_path / "file").write_bytes(content)
    return read_text(tmp_path / "file", limit)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    assert read(tmp_path, TEXT.replace("\n", newline).encode(encoding)) == TEXT


def test_one_windows_byte_does_not_garble_the_utf8_around_it(tmp_path):
    assert read(tmp_path, "spät ".encode() + "früh".encode("cp1252")) == "spät früh"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 1001, "larger than the limit"),
        (b"PK\x03\x04 and so on", "workbook"),
        (b"12\x0034 and then some more", "zero bytes"),
        (codecs.BOM_UTF8 + b"\xe4", "not UTF-8"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_text(tmp_path / "absent", 10)
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 10)


def test_control_characters_are_spelled_out():
    assert printable("é\x1b[2J\n\u2028") == "é\\x1b[2J\\n\\u2028"
