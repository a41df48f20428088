"""Large XML files, plain or gzipped, one element at a time."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from deap_rsu.errors import InputError
from deap_rsu.formats.text import unreadable

_DAMAGE = (ElementTree.ParseError, gzip.BadGzipFile, EOFError, zlib.error, LookupError, ValueError)


def elements(path: Path, *tags: str) -> Iterator[ElementTree.Element]:
    """Each complete element with one of `tags`, with no namespace in its tag. It is emptied afterwards."""
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            for _, element in ElementTree.iterparse(stream):
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not valid XML: {error}. Check that it is whole, and the right file."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None
