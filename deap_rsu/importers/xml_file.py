"""Large XML files, plain or gzipped, one element at a time."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from deap_rsu.errors import InputError
from deap_rsu.formats.text import unreadable

_CHUNK_BYTES = 1 << 16
_DAMAGE = (ElementTree.ParseError, gzip.BadGzipFile, EOFError, zlib.error, LookupError, ValueError)


def elements(path: Path, *tags: str) -> Iterator[ElementTree.Element]:
    """Each complete element with one of `tags`, with no namespace in its tag. It is emptied afterwards."""
    for _, element in _parse(path, ("end",)):
        if element.tag in tags:
            yield element
            element.clear()


def top_elements(path: Path) -> Iterator[ElementTree.Element]:
    """Each complete child of the root. It is forgotten afterwards."""
    # With no event for each element, the parser stays in C, which a trace of millions of vehicles needs.
    builder = ElementTree.TreeBuilder()
    document, parser = builder.start("document", {}), ElementTree.XMLParser(target=builder)
    with _reading(path) as stream:
        while chunk := stream.read1(_CHUNK_BYTES):
            parser.feed(chunk)
            yield from _take_children(document, until=-1)  # The last one may still be open.
        try:
            parser.close()
        except ElementTree.ParseError:
            # Cut short. A new element lands in the open one, so it follows a last child that is whole.
            builder.start("cut", {})
            yield from _take_children(document, until=-1)
            raise
    yield from _take_children(document, until=None)


def _take_children(document: ElementTree.Element, until: int | None) -> Iterator[ElementTree.Element]:
    for root in document:
        children = root[:until]
        del root[:until]
        for child in children:
            if child.tag.startswith("{"):
                for element in child.iter():
                    _drop_namespace(element)
            yield child


def root_tag(path: Path) -> str:
    """The tag of the root element, which tells one kind of file from another."""
    return next(_parse(path, ("start",)))[1].tag


def _parse(path: Path, events: tuple[Any, ...]) -> Iterator[tuple[str, ElementTree.Element]]:
    with _reading(path) as stream:
        for event, element in ElementTree.iterparse(stream, events):
            _drop_namespace(element)
            yield event, element


def _drop_namespace(element: ElementTree.Element) -> None:
    element.tag = element.tag.rpartition("}")[2]


@contextmanager
def _reading(path: Path) -> Iterator[io.BufferedIOBase]:
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not valid XML: {error}. Check that it is whole, and the right file."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None
