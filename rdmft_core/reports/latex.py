"""Tables for a LaTeX paper. They need only the package booktabs."""

import re
import unicodedata
from collections.abc import Sequence

from pylatexenc.latexencode import (
    RULE_CALLABLE,
    UnicodeToLatexConversionRule,
    UnicodeToLatexEncoder,
)

from ..properties.follow_ups import Table

_NUMBER = re.compile(r"[-−]?\d[\d.]*(e[-+]\d+)?\*?( \(.*\))?|–|")
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}
# LaTeX's default font shows these as something else, or a row that begins with one is misread.
_SYMBOLS = {"|": r"\textbar{}", "[": "{[}", "*": "{*}", '"': r"\texttt{\char34}"}


def _special(text: str, place: int) -> tuple[int, str] | None:
    letter = text[place]
    kind = unicodedata.decomposition(letter).partition(" ")[0]
    if kind in _SCRIPTS:
        return 1, rf"\{_SCRIPTS[kind]}{{{escaped(unicodedata.normalize('NFKC', letter))}}}"
    return (1, _SYMBOLS[letter]) if letter in _SYMBOLS else None


_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[UnicodeToLatexConversionRule(RULE_CALLABLE, _special), "defaults"],
    unknown_char_policy="unihex",
    unknown_char_warning=False,
)


def escaped(text: str) -> str:
    """On one line. A character that pdfLaTeX lacks is shown by its number."""
    return str(_ENCODER.unicode_to_latex(" ".join(text.split())))


def tabular(table: Table, notes: Sequence[str] = ()) -> str:
    """The first row is the header. `notes` become comments, for the author's caption."""
    header, *rows = table
    are_numbers = [
        number > 0 and all(_NUMBER.fullmatch(row[number]) for row in rows)
        for number in range(len(header))
    ]

    def line(cells: Sequence[str]) -> str:
        texts = (
            re.sub("^-", "$-$", escaped(cell)) if is_number else escaped(cell)
            for cell, is_number in zip(cells, are_numbers, strict=True)
        )
        return "  " + " & ".join(texts) + r" \\"

    columns = "".join("r" if is_number else "l" for is_number in are_numbers)
    lines = [
        r"% Needs \usepackage{booktabs}.",
        *(f"% {' '.join(note.split())}" for note in notes),
        r"\begin{tabular}{@{}" + columns + "@{}}",
        r"  \toprule",
        line(header),
        r"  \midrule",
        *map(line, rows),
        r"  \bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
