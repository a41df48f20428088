"""A matplotlib figure as a file that does not depend on the user's settings, nor on the date."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "deap-rsu",
    "font.size": 9,
}
_METADATA: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def print_figure(draw: Callable[[], Figure], file_format: str) -> bytes:
    """The figure that `draw` makes, as "pdf", "png" or "svg"."""
    # Reading the default backend would choose one, for which pyplot is imported.
    picture, defaults = (
        io.BytesIO(),
        {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"},
    )
    with mpl.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw().savefig(picture, format=file_format, dpi=200, metadata=_METADATA[file_format])
    return picture.getvalue()
