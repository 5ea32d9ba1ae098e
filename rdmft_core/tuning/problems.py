"""Fixed sets of molecules, on which methods can be compared."""

from ..errors import InputError, quoted
from ..runtime.arguments import checks_arguments
from ..system.hamiltonian import System
from ..system.molecule import molecule

# Each is a preset's name, or a name with its geometry in ångström.
PROBLEMS: dict[str, dict[str, str | None]] = {
    # The molecules of Cartier and Giesbertz, in their bases. They give no geometries.
    "paper": dict.fromkeys(("H2O", "CH4", "HF", "CH3OH", "C2H6", "N2", "N2-8Re", "C3H8")),
    # Our own choice: bonds at two to four times their usual length.
    "stretched": {
        "H2 at 3 Å": "H 0 0 0; H 0 0 3",
        "LiH at 5 Å": "Li 0 0 0; H 0 0 5",
        "HF at 2.5 Å": "F 0 0 0; H 0 0 2.5",
        "F2 at 3.5 Å": "F 0 0 0; F 0 0 3.5",
        "H2O at 2 Å": "O 0 0 0; H 0 1.58 -1.225; H 0 -1.58 -1.225",
        "N2 at 2.5 Å": "N 0 0 0; N 0 0 2.5",
    },
    # The open-shell presets of more than three electrons, in their ground states.
    "radicals": dict.fromkeys(("C", "N", "O", "OH", "CH2", "CH3", "O2")),
    # Small enough for FCI: bonds at rest and broken, and an open shell.
    "exact": {
        "H2": None,
        "H2 at 2 Å": "H 0 0 0; H 0 0 2",
        "LiH": None,
        "H4": "H 0 0 0; H 0 0 1; H 0 0 2; H 0 0 3",
        "Be": "Be 0 0 0",
        "Li": None,
    },
    # For a class: seconds for a whole race.
    "small": dict.fromkeys(("LiH", "H2O", "HF", "CH4")),
}
_BASES = {"small": "6-31g", "exact": "6-31g"}


@checks_arguments
def problems(name: str, basis: str | None = None) -> dict[str, System]:
    """The set `paper`, `stretched`, `radicals`, `exact` or `small`, as molecules by name.

    Unless `basis` is given, `paper` has the paper's bases, the last two 6-31G, the rest cc-pVDZ.
    """
    if name not in PROBLEMS:
        raise InputError(f"Unknown problems {quoted(name)}. Choose from: {', '.join(PROBLEMS)}.")
    return {
        key: molecule(text or key, basis or _BASES.get(name), unit="angstrom" if text else None)
        for key, text in PROBLEMS[name].items()
    }
