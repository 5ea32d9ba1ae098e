"""Energy components, charges, the dipole moment and ionisation energies of a result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyscf import gto, scf
from pyscf.data import nist
from scipy.special import entr

from ..functionals.base import Expansion
from ..numerics.arrays import Matrix, Vector, matrix_power, norm
from ..registry import FUNCTIONALS
from ..result import Result
from ..runtime import threads
from ..runtime.arguments import checks_arguments
from ..runtime.display import Displayed
from ..system.hamiltonian import Hamiltonian, System, mean_field_name
from ..system.identity import atom_labels
from ..system.model import ModelSystem
from ..system.moving import atomic_masses
from .comparison import stable_mean_field
from .follow_ups import FollowUp, Table, add_follow_up, energy_cell, gap_unit

# Below this, dividing by √n would amplify what is left of the gradient.
_SMALLEST_OCCUPATION = 1e-5
_POLES = (
    "Roots are the energies to remove an electron, lowest first. The pole strength, up to 1, is "
    "a root's weight in the photoelectron spectrum."
)


@dataclass(frozen=True, eq=False)
class Observables(Displayed):
    """The properties of a run. Energies are in Eh. What needs atoms is None for a model.

    Attributes:
        components: The parts of the energy, which sum to the total.
        correlation_energy: From RHF or UHF, or None if that does not converge.
        entropy: −Σ p ln p over spin orbitals.
        ionisation_energies: From the lowest up, by the extended Koopmans theorem. Each has an
            entry in `pole_strengths`.
        dipole: In debye, about `dipole_origin`, which is the centre of mass in ångström.
        spin_populations: Mulliken's, α less β, where the spins are resolved.
    """

    components: dict[str, float]
    correlation_energy: float | None
    entropy: float
    ionisation_energies: Vector
    dipole: Vector | None = None
    mulliken_charges: Vector | None = None
    lowdin_charges: Vector | None = None
    dipole_origin: Vector | None = None
    pole_strengths: Vector = field(default_factory=lambda: np.empty(0))
    spin_populations: Vector | None = None
    system: System | None = None

    def __repr__(self) -> str:
        parts = [f"entropy {self.entropy:.4f}"]
        if self.correlation_energy is not None:
            parts.insert(0, f"correlation {self.correlation_energy:.6f} Eh")
        if self.dipole is not None:
            parts.append(f"dipole {norm(self.dipole):.3f} D")
        return f"<Observables: {', '.join(parts)}>"

    def to_dict(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name != "system"}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in values.items()}


@checks_arguments
def observables(result: Result, hamiltonian: Hamiltonian | None = None) -> Observables:
    """The `Observables` of a run. `hamiltonian` saves computing the integrals again."""
    system = result.system
    with threads.job():
        hamiltonian = result.hamiltonian(hamiltonian)
        mean_field = stable_mean_field(hamiltonian)
        energies = strengths = np.empty(0)
        if result.settings.functional in FUNCTIONALS:  # A stored run's may be defined elsewhere.
            energies, strengths = extended_koopmans(result.expansion(hamiltonian))
        about_atoms = _charge_distribution(result) if isinstance(system, gto.Mole) else {}
        return Observables(
            _components(result, hamiltonian),
            float(result.energy - mean_field.e_tot) if mean_field.converged else None,
            float(entr(result.spin_occupations).sum()),
            energies,
            pole_strengths=strengths,
            system=system,
            **about_atoms,
        )


def _components(result: Result, hamiltonian: Hamiltonian) -> dict[str, float]:
    density = result.density_matrix
    one_electron = float(np.vdot(density, hamiltonian.core))
    if isinstance(result.system, gto.Mole):
        kinetic = float(np.vdot(density, result.system.intor("int1e_kin")))
        parts = {"kinetic": kinetic, "electron-nuclear": one_electron - kinetic}
        parts["nuclear repulsion"] = hamiltonian.constant
    else:
        parts = {"one-electron": one_electron, "constant": hamiltonian.constant}
    parts["Hartree"] = 0.5 * float(np.vdot(density, hamiltonian.integrals.coulomb(density)))
    return parts | {"exchange-correlation": result.energy - sum(parts.values())}


def extended_koopmans(expansion: Expansion) -> tuple[Vector, Vector]:
    """Eigenvalues of −Λ_pq / √(n_p n_q) by block, and their pole strengths Σ_p c_p² sin²θ_p."""
    constraints = expansion.rdm.constraints
    energies = []
    strengths = []
    for held, whole in zip(
        constraints.by_block(expansion.rdm.occupations), expansion.lagrangian, strict=True
    ):
        kept = held > _SMALLEST_OCCUPATION
        occupations = held[kept]
        lagrangian = whole[np.ix_(kept, kept)]
        matrix = -(lagrangian + lagrangian.T) / (2 * np.sqrt(np.outer(occupations, occupations)))
        values, vectors = np.linalg.eigh(matrix)
        energies += values.tolist()
        strengths += (occupations @ vectors**2 / constraints.capacity).tolist()
    order = np.argsort(energies)
    return np.array(energies)[order], np.array(strengths)[order]


def _charge_distribution(result: Result) -> dict[str, Any]:
    mol, density = result.molecule, result.density_matrix
    overlap = mol.intor("int1e_ovlp")
    root = matrix_power(overlap, 0.5)

    def on_atoms(populations: Matrix) -> Vector:
        return np.array(
            [populations.diagonal()[a:b].sum() for a, b in mol.aoslice_by_atom()[:, 2:]]
        )

    masses = atomic_masses(mol) * (mol.atom_charges() > 0)
    centre = masses @ mol.atom_coords() / masses.sum()
    return {
        "dipole": scf.hf.dip_moment(mol, density, origin=centre, verbose=0),
        "dipole_origin": centre * nist.BOHR,
        "mulliken_charges": mol.atom_charges() - on_atoms(density @ overlap),
        "lowdin_charges": mol.atom_charges() - on_atoms(root @ density @ root),
        "spin_populations": result.spin_resolved and on_atoms(result.spin_density_matrix @ overlap),
    }


def observable_tables(found: Observables) -> list[Table]:
    system = found.system
    reference = mean_field_name(system) if system else "HF"
    energies = found.components | {
        "total": sum(found.components.values()),
        f"correlation, E − E({reference})": found.correlation_energy,
    }
    others = [
        ["Property", ""],
        ["Occupation entropy", f"{found.entropy:.4f}"],
    ]
    tables = [
        [
            ["Energy", "Eh"],
            *([name[0].upper() + name[1:], energy_cell(e)] for name, e in energies.items()),
        ],
        others,
    ]
    if len(found.ionisation_energies):
        tables.append(_ionisation_table(found))
    if (
        isinstance(system, gto.Mole)
        and found.dipole is not None
        and found.mulliken_charges is not None
        and found.lowdin_charges is not None
    ):
        about = " about the centre of mass" if system.charge else ""
        others.append([f"Dipole moment{about} (D)", f"{norm(found.dipole):.4f}"])
        labels = atom_labels(system)
        atoms = zip(labels, found.mulliken_charges, found.lowdin_charges, strict=True)
        rows = [[label, f"{m:+z.3f}", f"{low:+z.3f}"] for label, m, low in atoms]
        tables.append([["Charge", "Mulliken", "Löwdin"], *rows])
        if found.spin_populations is not None:
            for row, cell in zip(
                tables[-1], ["Spin", *map("{:+z.3f}".format, found.spin_populations)], strict=True
            ):
                row.append(cell)
    return tables


def _ionisation_table(found: Observables) -> Table:
    """The lowest three, and the lowest main line: a weak root is only a satellite."""
    main = [index for index, strength in enumerate(found.pole_strengths) if strength > 0.5]
    shown = sorted({*range(len(found.pole_strengths))[:3], *main[:1]})
    unit, factor = gap_unit(isinstance(found.system, ModelSystem))
    rows = [
        [
            f"Root {i + 1}, {'main line' if i in main else 'satellite'}",
            f"{found.ionisation_energies[i] * factor:.2f}",
            f"{found.pole_strengths[i]:.3f}",
        ]
        for i in shown
    ]
    return [["Ionisation", unit, "Pole strength"], *rows]


add_follow_up(
    FollowUp(
        "properties",
        "add energy parts, charges and more",
        observables,
        lambda result, found: observable_tables(found),
        Observables.to_dict,
        note=lambda found: _POLES if len(found.pole_strengths) else "",
        position=20,
    )
)
