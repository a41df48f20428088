"""YAML without its traps: 1e-3 is a number, 010 is ten, and a key that stands twice is an error."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from deap_rsu.errors import InputError
from deap_rsu.formats.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # With every alias written out.

_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]*$")
_FLOAT = re.compile(
    r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$|[-+]?\.(inf|Inf|INF)$|\.(nan|NaN|NAN)$"
)


def read_yaml(path: Path) -> object:
    """The file's one document, as plain lists, dicts and scalars. An empty file gives None."""
    return parse_yaml(read_text(path, MAX_BYTES), str(path))


def parse_yaml(text: str, source: str) -> object:
    """As `read_yaml`, for text that messages call `source`."""
    # Text pasted from a web page is indented with no-break spaces, which YAML takes for letters.
    text = text.replace("\xa0", " ")
    try:
        _check_size(text)
        documents = [document for document in yaml.load_all(text, _Loader) if document is not None]
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}, {_describe(error, text)}") from None
    except (yaml.YAMLError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{source} is not valid YAML: {cause:.200}. Correct it.") from None
    if len(documents) > 1:
        raise InputError(f"{source} holds {len(documents)} documents. Remove the `---` between them.")
    return documents[0] if documents else None


class _Refusal(yaml.MarkedYAMLError):
    """Valid to PyYAML, but not to us. Its problem is a whole message."""

    def __init__(self, message: str, mark: Any) -> None:
        super().__init__(problem=message, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    # YAML 1.1 reads 1e-3 as text, 010 as 8, 1:30 as 90 and 2024-01-01 as a date.
    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("bool", "null", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_integer(self, node: yaml.ScalarNode) -> int:
        return int(node.value.replace("_", ""))

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Check keys here, before `<<` merges in others, which may be overridden."""
        node = super().compose_mapping_node(anchor)
        first_line: dict[Hashable, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _Refusal("a key must be plain text. Check the brackets.", key.start_mark)
            if node.flow_style and key.value.isdigit() and value.value == "":
                raise _Refusal(
                    f"a number has a comma before {key.value}. Write 0.7 or 10000, with no comma.",
                    key.start_mark,
                )
            if key.value in first_line:
                raise _Refusal(
                    f"duplicate key {key.value!r}, first on line {first_line[key.value]}. Keep one of them.",
                    key.start_mark,
                )
            first_line[key.value] = key.start_mark.line + 1
        return node


_Loader.add_implicit_resolver(_TAG + "int", _INTEGER, list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("-+0123456789."))
_Loader.add_constructor(_TAG + "int", _Loader.construct_integer)


def _check_size(text: str) -> None:
    """Count on the stream of events, where neither depth nor aliases can exhaust the stack or the memory."""
    values = 0
    anchored: dict[str | None, int] = {}
    unfinished: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in unfinished):
                raise _Refusal(f"*{event.anchor} refers to itself. Remove it.", event.start_mark)
            values += anchored.get(event.anchor, 1)
        elif isinstance(event, yaml.NodeEvent):
            if getattr(event, "tag", None):
                raise _Refusal("tags that start with ! are not read. Remove the tag.", event.start_mark)
            if isinstance(event, yaml.CollectionStartEvent):
                unfinished.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before = unfinished.pop()
            anchored[anchor] = values - values_before
        if len(unfinished) > MAX_DEPTH:
            raise _Refusal(f"nesting is over the limit of {MAX_DEPTH} levels. Flatten it.", event.start_mark)
        if values > MAX_VALUES:
            raise _Refusal(f"over the limit of {MAX_VALUES:,} values. Use fewer.", event.start_mark)


def _describe(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if isinstance(error, _Refusal):
        return f"line {line + 1}: {error.problem}"
    if "'\\t'" in str(error.problem):
        return f"line {line + 1}: YAML does not allow a tab here. Use spaces."
    if "escape" in str(error.problem):
        return f"line {line + 1}: a backslash is special in double quotes. Use / in paths, or single quotes."
    content = [*text.split("\n"), ""][line].strip()
    return (
        f"line {line + 1}: not valid YAML at {content!r:.80}: {error.problem}. "
        "Check the indentation, the brackets, the quotes, and the space after each colon."
    )
