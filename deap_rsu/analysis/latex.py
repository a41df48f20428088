"""Tables for LaTeX. They compile with plain pdflatex, whatever their names hold."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain

from deap_rsu.analysis.table import ResultTable, ShownCell
from deap_rsu.terminal import printable

_PACKAGES = r"\usepackage{array,booktabs,graphicx,longtable}"
_MOST_ROWS_ON_A_PAGE = 45
# Longer names are wrapped, since to shrink a whole table for them would make it unreadable.
_LONGEST_UNWRAPPED = 40
_LONGEST_UNWRAPPED_IF_CRAMPED = 24
_CHARACTERS_PER_LINE = 128  # Of \scriptsize, in 17 cm.
_SYMBOLS = {
    **{character: "\\" + character for character in "&%#_{}"},
    "$": r"$\$$",  # The text dollar comes from a font that many installations have only as a bitmap.
    # Braces keep these from being read as an argument of the \\ before them, or as a ligature.
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "—": "---",
    "’": "'",
    "−": "$-$",
    "×": r"$\times$",
    "α": r"$\alpha$",
    "σ": r"$\sigma$",
    "χ": r"$\chi$",
    **{
        letter: f"{{\\{command}}}"
        for letter, command in zip("ßøØæÆœŒłŁı", "ss o O ae AE oe OE l L i".split(), strict=True)  # noqa: SIM905
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_TO_EXPONENT = str.maketrans(_SUPERSCRIPTS, "-0123456789")


def escape(text: str) -> str:
    r"""Text that LaTeX prints as it is. A letter that its default fonts lack is shown by its code.

    >>> print(escape("Málaga_2 <10⁻⁶"))
    M\'{a}laga\_2 \textless{}10$^{-6}$
    """
    pattern = f"(?P<exponent>[{_SUPERSCRIPTS}]+)|(?P<hyphen>-(?=-))|."
    return re.sub(pattern, _escape_match, unicodedata.normalize("NFC", printable(text)))


def _escape_match(match: re.Match[str]) -> str:
    text = match.group()
    if match["exponent"]:
        return f"$^{{{text.translate(_TO_EXPONENT)}}}$"
    if match["hyphen"]:
        return "-{}"
    if text in _SYMBOLS or text.isascii():
        return _SYMBOLS.get(text, text)
    letter, *marks = list(unicodedata.normalize("NFD", text))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(text):04X}{{]}}"


def as_latex(table: ResultTable) -> str:
    """A fragment to \\input: a float, or a longtable if it would not fit on a page."""
    sections = table.shown()
    widths = [
        max(len(column.title), *(len(cell.text) for cell in cells))
        for column, cells in zip(table.columns, zip(*chain(*sections), strict=True), strict=True)
    ]
    wrapped = _text_longer_than(_LONGEST_UNWRAPPED, table, widths)
    is_long = len(table.rows) * (2 if any(wrapped) else 1) > _MOST_ROWS_ON_A_PAGE
    if is_long and sum(width + 2 for width in widths) > _CHARACTERS_PER_LINE:
        wrapped = _text_longer_than(_LONGEST_UNWRAPPED_IF_CRAMPED, table, widths)
    specification = _specification(table, widths, wrapped, is_long)
    caption = rf"\caption{{{escape(table.title)}. {escape(table.full_caption)}}}\label{{tab:{table.name}}}"
    head = "\n".join([r"\toprule", *_header(table), r"\midrule"])
    body = "\n\\midrule\n".join("\n".join(_row(row, wrapped) for row in section) for section in sections)
    if is_long:
        lines = [
            r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
            rf"\begin{{longtable}}{{{specification}}}",
            *(caption + r"\\", head, r"\endfirsthead", head, r"\endhead", body, r"\bottomrule"),
            r"\end{longtable}\endgroup",
        ]
    else:
        lines = [
            r"\begin{table}[htbp]\centering",
            caption,
            r"\footnotesize\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            *(rf"\begin{{tabular}}{{{specification}}}", head, body, r"\bottomrule", r"\end{tabular}}"),
            r"\end{table}",
        ]
    return "\n".join([f"% Needs {_PACKAGES}", *lines]) + "\n"


def _text_longer_than(limit: int, table: ResultTable, widths: Sequence[int]) -> list[bool]:
    return [not column.show and width > limit for column, width in zip(table.columns, widths, strict=True)]


def _specification(table: ResultTable, widths: Sequence[int], wrapped: Sequence[bool], is_long: bool) -> str:
    share = 0.3
    if is_long and any(wrapped):
        # A longtable cannot be shrunk, so its wrapped columns share what the others leave.
        taken = sum(width + 2 for width, wraps in zip(widths, wrapped, strict=True) if not wraps)
        share = min(0.4, max(0.15, (1 - taken / _CHARACTERS_PER_LINE) / sum(wrapped)))
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"
    return "".join(
        paragraph if wraps else "r" if column.show else "l"
        for column, wraps in zip(table.columns, wrapped, strict=True)
    )


def _header(table: ResultTable) -> list[str]:
    titles = " & ".join(escape(column.title) for column in table.columns) + r" \\"
    if not table.groups:
        return [titles]
    spans, rules, first = [], [], 1
    for group, span in table.groups:
        spans.append(rf"\multicolumn{{{span}}}{{c}}{{{escape(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + span - 1}}}")
        first += span
    return [" & ".join(spans) + r" \\", "".join(rules), titles]


def _row(row: Sequence[ShownCell], wrapped: Sequence[bool]) -> str:
    cells = []
    for (text, bold), wraps in zip(row, wrapped, strict=True):
        pieces = re.split(r"(?<=[,_/:(\[])", text) if wraps else [text]
        cell = r"\allowbreak{}".join(escape(piece) for piece in pieces)
        cells.append(rf"\textbf{{{cell}}}" if bold else cell)
    return " & ".join(cells) + r" \\"


def as_document(tables: Sequence[ResultTable]) -> str:
    """A whole document that inputs each table's fragment from its own folder."""
    return "\n".join(
        [
            r"\documentclass[a4paper]{article}",
            r"\usepackage[margin=2cm]{geometry}",
            _PACKAGES,
            r"\begin{document}",
            *(rf"\input{{{table.name}.tex}}\clearpage" for table in tables),
            "\\end{document}\n",
        ]
    )
