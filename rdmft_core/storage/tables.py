"""Tables as CSV."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas

# Before Python 3.13, a cell is quoted only for the line breaks that are in the row's ending.
_END_OF_ROW = "\r\n\ufdd0"


def csv_text(table: "pandas.DataFrame") -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defused(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(
            ("=", "+", "-", "@", "\t", "\r")
        )
        return f"'{cell}" if risky else cell

    texts = {
        name: column.map(defused) for name, column in table.items() if column.dtype.kind == "O"
    }
    text = table.assign(**texts).to_csv(index=False, lineterminator=_END_OF_ROW)
    return str(text).replace(_END_OF_ROW, "\n")
