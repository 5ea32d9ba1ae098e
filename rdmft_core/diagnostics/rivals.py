"""A run's minima as a table, for the page, the report and the command line."""

from ..properties.follow_ups import Table
from ..result import Result
from ..system.hamiltonian import electrons

_MOST_ROWS = 6  # Beyond those, only the lowest minimum of each further kind is listed.
_MOST_OCCUPATIONS = 4


def minima_table(result: Result) -> Table:
    """Empty unless the run met a rival."""
    if len(result.minima) < 2:
        return []
    pairs = electrons(result.system)[1]
    table = [["Minimum", "Energy (Eh)", "Above (mEh)", "Times met", "Open at n"]]
    for words, minimum in zip(result.kinds_of_minima, result.minima, strict=True):
        name = words.capitalize()
        if len(table) <= _MOST_ROWS or all(row[0] != name for row in table):
            opened = minimum.occupations[pairs - minimum.open_pairs : pairs]
            held = " ".join(f"{n:.2f}" for n in opened[::-1][:_MOST_OCCUPATIONS])
            more = " …" if len(opened) > _MOST_OCCUPATIONS else ""
            above = 1e3 * (minimum.energy - result.energy)
            cells = f"{minimum.energy:.6f}", f"{above:z.1f}", str(minimum.times_met)
            table.append([name, *cells, held + more or "–"])
    return table
