import codecs
import io
import subprocess
import sys
import unicodedata

import pytest

from rbd.errors import LimitError, RbdError
from rbd.formats import text

SAMPLE = "block Ölpumpe “Café”: 0.9\nsystem s = Ölpumpe\n"


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        *(SAMPLE.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", "\u2028")),
        unicodedata.normalize("NFD", SAMPLE).encode(),
        SAMPLE.encode() + b"\x1a",
    ],
)
def test_marked_encodings_and_line_ends_need_no_warning(data):
    assert text.decode(data, "f") == (SAMPLE, [])


@pytest.mark.parametrize(("page", "words"), [("1252", SAMPLE), ("1251", "# Главный насос и резервный клапан\n")])
def test_a_code_page_is_named_in_a_warning(page, words):
    decoded, (warning,) = text.decode(words.encode(f"cp{page}"), "f")
    assert decoded == words
    assert page in warning.message


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"), (SAMPLE.encode("utf-16")[:-1], "marked as UTF-16")],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(RbdError, match=message):
        text.decode(data, "f")


def test_a_stray_byte_does_not_garble_the_rest():
    decoded, (warning,) = text.decode(SAMPLE.encode() + b"# \xe9", "f")
    assert (decoded, warning.location.line) == (SAMPLE + "# é", 3)


def test_a_missing_file_gets_the_name_that_was_meant(write):
    with pytest.raises(RbdError, match="Did you mean 'plant"):
        text.read_bytes(write("", "plant.rbd").with_name("plnat.rbd"))


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(RbdError, match="cannot read"):
        text.read_bytes(tmp_path)


def test_reading_stops_at_the_size_limit():
    stream = io.BytesIO(bytes(text.MAX_FILE_BYTES + 2**22))
    with pytest.raises(LimitError):
        text.read_stream(stream, "f")
    assert stream.read()


def test_reading_text_imports_no_other_reader():
    code = (
        "import sys, rbd.formats.text; print(*{'lxml', 'openpyxl', 'networkx', 'charset_normalizer'} & {*sys.modules})"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=300).stdout
        == "\n"
    )
