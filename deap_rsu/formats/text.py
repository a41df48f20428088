"""Text files as people save them: any Unicode encoding, a Western code page, and any line ending."""

import codecs
import gzip
import io
import logging
import re
import unicodedata
import zlib
from pathlib import Path

from deap_rsu.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"PAR1": "Parquet. Save it as CSV",
    b"\x1f\x8b": "compressed with gzip twice. Unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it",
    b"BZh91AY": "compressed with bzip2. Unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    b"Rar!\x1a": "a RAR archive. Unpack it",
    b"%PDF-": "a PDF document. Look for the same data as CSV or as a workbook",
    b"version https://git-lfs": "a Git LFS pointer, in place of the data. Run `git lfs pull`",
}
# Western words have an accent here and there. Other scripts, read as Windows-1252, give runs and signs.
_NOT_WESTERN = re.compile(r"[\ufffd]|[^\x00-\x7f\xa0]{3}|[a-z][¡-¦¨©«¬¯±³µ¶¸¹¼-¿‡ˆ‰‹ŠŒŽ˜Ÿ][a-z]")
_PADDING = " \t\n\r\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"

logger = logging.getLogger(__name__)


def read_text(path: Path, max_bytes: int = MAX_BYTES, *, encoding: str | None = None) -> str:
    """The text of a plain or gzipped file, as `decode_text` gives it."""
    content = read_bytes(path, max_bytes)
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(content, path, max_bytes)
    return decode_text(content, path, encoding)


def decode_text(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with composed accents, "\\n" at the ends of lines, and no byte-order mark.

    `encoding` is the code page to use if the content is not Unicode.
    """
    text = _decode(content, path, encoding)
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as text, in UTF-8.")
    return unicodedata.normalize("NFC", text)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file that a user named."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            content = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if too_large or len(content) > max_bytes:
        raise InputError(
            f"{path} is over the limit of {max_bytes / 1e6:g} MB. Check that it is the right file."
        )
    return content


def unreadable(path: Path, error: OSError) -> InputError:
    """Say why a file that a user named could not be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file. Check the path.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path} is a folder. Name a file.")
    return InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.")


def trim(text: str) -> str:
    """Remove the spaces around `text`, even those that cannot be seen."""
    return text.strip(_PADDING)


def looks_garbled(text: str) -> bool:
    """Whether `text` looks like another script that was read in a Western code page."""
    return bool(_NOT_WESTERN.search(text))


def _gunzip(content: bytes, path: Path, max_bytes: int) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}. Download it again.") from None
    if len(unpacked) > max_bytes:
        raise InputError(f"{path} unpacks to over the limit of {max_bytes / 1e6:g} MB. Split it by area.")
    return unpacked


def _decode(content: bytes, path: Path, code_page: str | None) -> str:
    for start, remedy in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{path} is not a text file: it is {remedy}.")
    encoding = _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    if encoding:
        raise InputError(
            f"{path}, line {line}: this is not valid {encoding.upper()}. Save the file as UTF-8."
        )
    if code_page is None:
        return _decode_as_western(content, path, line)
    try:
        return content.decode(code_page)
    except UnicodeError:
        raise InputError(f"{path} is neither UTF-8 nor {code_page}. Check --encoding.") from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark: our files are mostly ASCII, so every other byte is zero.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as_western(content: bytes, path: Path, line: int) -> str:
    """A file does not say which code page it is in. Take the Western one if it fits, and say so."""
    if b"\0" in content:
        raise InputError(f"{path} is not a text file. Save it as text, in UTF-8.")
    text = content.decode("cp1252", errors="replace")
    has_some_utf8 = re.search(rb"\xc3[\x80-\xbf]", content)
    if has_some_utf8 or looks_garbled(text):
        raise InputError(
            f"{path}, line {line}: the encoding is neither UTF-8 nor Windows-1252, and the file does not "
            'say which it is. Save it as UTF-8 (in Excel, "CSV UTF-8"). `import` also takes --encoding.'
        )
    word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text.split("\n")[line - 1])[0]
    logger.warning(
        "%s is not UTF-8, so it was read as Windows-1252. If %r on line %d is wrong, save it as UTF-8.",
        *(path, word, line),
    )
    return text
