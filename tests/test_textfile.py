import codecs

import pytest

from smaclamp.errors import UsageError
from smaclamp.textfile import read, read_text

RUSSIAN = "Время, сек;Температура элемента, °C\n0,5;21,3\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.txt"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_reads_the_same_however_it_was_saved(path, encoding, mark, line_end):
    path.write_bytes((mark + RUSSIAN.replace("\n", line_end)).encode(encoding))
    assert read_text(path, 1000) == RUSSIAN
    assert not read(path, 1000).guessed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(RUSSIAN, "cp1251"), ("Zeit;Temperatur °C;Länge µm\n1;2;3\n", "cp1252"), ("t;°C\n", "cp1251")],
)
def test_a_legacy_code_page_is_decoded_and_marked_as_a_guess(path, text, encoding):
    path.write_bytes(text.encode(encoding))
    assert read_text(path, 1000) == text
    assert read(path, 1000).guessed


def test_utf_32_is_not_taken_for_utf_16(path):
    path.write_bytes(RUSSIAN.encode("utf-32"))
    assert read_text(path, 1000) == RUSSIAN


def test_the_limit_itself_is_allowed(path):
    path.write_bytes(b"x" * 2**20)
    assert len(read_text(path, 2**20)) == 2**20
    with pytest.raises(UsageError, match="over 1 MB"):
        read_text(path, 2**20 - 1)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"PK\x03\x04\x14\0\0\0\x08\0\xff\xfe", "not a text file"), (codecs.BOM_UTF16_LE + b"a\0b", "damaged")],
)
def test_what_is_not_text_is_refused(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(UsageError, match=cause):
        read_text(path, 1000)


def test_a_missing_file_and_a_folder_are_named(path):
    with pytest.raises(UsageError, match=r"saved\.txt: there is no such file"):
        read_text(path, 1000)
    with pytest.raises(UsageError, match="folder"):
        read_text(path.parent, 1000)
