"""A result's figures as rows of text, for the page and the report alike."""

from pyscf.data import nist

from ..arrays import norm
from ..result import Result
from .observables import Observables

Table = list[list[str]]  # The first row is the header.


def observable_tables(result: Result, found: Observables) -> list[Table]:
    energies = found.components | {
        "total": result.energy,
        "correlation, E − E(RHF)": found.correlation_energy,
    }
    lowest = ", ".join(
        f"{energy * nist.HARTREE2EV:.2f}" for energy in found.ionisation_energies[:3]
    )
    others = [
        ["Property", ""],
        ["Occupation entropy", f"{found.entropy:.4f}"],
        ["Ionisation (eV)", lowest],
    ]
    tables = [
        [
            ["Energy", "Eh"],
            *([name[0].upper() + name[1:], _energy(e)] for name, e in energies.items()),
        ],
        others,
    ]
    if (
        found.dipole is not None
        and found.mulliken_charges is not None
        and found.lowdin_charges is not None
    ):
        others.append(["Dipole moment (D)", f"{norm(found.dipole):.4f}"])
        atoms = zip(
            result.molecule.elements, found.mulliken_charges, found.lowdin_charges, strict=True
        )
        rows = [
            [f"{symbol}{i}", f"{m:+z.3f}", f"{low:+z.3f}"]
            for i, (symbol, m, low) in enumerate(atoms, 1)
        ]
        tables.append([["Charge", "Mulliken", "Löwdin"], *rows])
    return tables


def method_table(result: Result, others: dict[str, float | None]) -> Table:
    energies = others | {result.settings.choice("functional").label: result.energy}
    base = others["RHF"]
    rows = [
        [name, _energy(energy), _energy(None if energy is None or base is None else energy - base)]
        for name, energy in energies.items()
    ]
    return [["Method", "Energy (Eh)", "E − E(RHF)"], *rows]


def _energy(value: float | None) -> str:
    return "–" if value is None else f"{value:z.6f}"
