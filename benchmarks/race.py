"""Every method on the fixed sets, from the same guess.

python benchmarks/race.py [muller] [gnof]

`muller` also draws docs/race.png. Finished runs are kept in the data folder, so it can be resumed.
"""

import sys

import numpy as np

from rdmft_core import Settings, problems, sweep
from rdmft_core.plots import profile_plot
from rdmft_core.plots.images import image
from rdmft_core.reports.tuning import ranking_rows
from rdmft_core.storage.data_folder import data_folder
from rdmft_core.tuning.race import entrants

from measuring import TESTS, header, row

FOLDER = data_folder() / "sweeps"
SETS = ("paper", "stretched", "radicals")
REPEATS, LIMIT, TARGET = 3, 500, 1e-6


def race(functional: str):
    molecules = {name: mol for key in SETS for name, mol in problems(key, "6-31g").items()}
    variants = entrants(Settings(functional=functional, max_iterations=LIMIT))
    table = sweep(molecules, variants, target=TARGET, repeats=REPEATS, folder=FOLDER)
    names, *rows = ranking_rows(table, "fock_builds")
    header(functional, *names[1:-1], "Converged", *(key.capitalize() for key in SETS))
    costs = np.array(table.costs())
    for cells in rows:
        own = np.array([r.label == cells[0].removesuffix(" †") for r in table.rows])
        converged = sum(r.status == "converged" for r in np.array(table.rows)[own])
        within = [own & np.isin([r.molecule for r in table.rows], list(problems(k))) for k in SETS]
        medians = [np.median(np.nan_to_num(costs[part], nan=np.inf)) for part in within]
        row(*cells[:-1], converged, *(f"{m:.0f}" if m < np.inf else None for m in medians))
    return table


def muller() -> None:
    picture = image([profile_plot(race("muller"))], "png", (8, 4))
    (TESTS.parent / "docs" / "race.png").write_bytes(picture)


def gnof() -> None:
    race("gnof")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (muller, gnof)}
    for part in sys.argv[1:] or parts:
        parts[part]()
