"""The derivatives of the integrals with respect to the nuclei, contracted as they are made."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from pyscf import gto, lib
from pyscf.grad import rhf

from ...numerics.arrays import Array, Matrix, pair_count, pair_index
from ...runtime import threads
from ...runtime.progress import raise_if_cancelled
from .base import ShellIntegrals

_AT_ONCE = 2e5  # Integrals, for each of x, y and z. Small enough to stay in the cache.


@dataclass(frozen=True, eq=False)
class PairDensity:
    """The interaction energy Σ (pq|rs) Σ_t (L_pq R_rs + X_pr Y_qs), over basis functions.

    Each is a stack of symmetric matrices. Swapping L and R, or X and Y, must not change the sum.
    """

    coulomb: tuple[Array, Array]  # L and R.
    exchange: tuple[Array, Array]  # X and Y.


def one_electron_gradient(mol: gto.Mole, density: Matrix, lagrangian: Matrix) -> Matrix:
    """Of E_nuc + tr(γh) − tr(ΛS), with a row for each atom."""
    pyscf_gradients = SimpleNamespace(base=None, get_hcore=rhf.get_hcore)
    core = rhf.hcore_generator(pyscf_gradients, mol)
    overlap = rhf.get_ovlp(mol)
    gradient: Matrix = rhf.grad_nuc(mol)
    for atom, (first, last) in enumerate(mol.aoslice_by_atom()[:, 2:]):
        raise_if_cancelled()
        gradient[atom] += np.tensordot(core(atom), density)
        gradient[atom] -= 2 * np.tensordot(overlap[:, first:last], lagrangian[first:last])
    if mol._pseudo:
        from pyscf.gto import pp_int

        gradient += pp_int.vpploc_nuc_grad(mol, density)
        if _has_projectors(mol):  # PySCF cannot sum over none.
            gradient += pp_int.vppnl_nuc_grad(mol, density)
    return gradient


def _has_projectors(mol: gto.Mole) -> bool:
    """Whether any atom's GTH potential has a non-local part."""
    potentials = (mol._pseudo.get(mol.atom_symbol(atom), ()) for atom in range(mol.natm))
    return any(count for potential in potentials for _, count, _ in potential[5:])


def two_electron_gradient(mol: gto.Mole, pairs: PairDensity) -> Matrix:
    """From exact integrals, whichever back end gave the energy. No N⁴ array is held."""
    compute = ShellIntegrals(mol, "int2e_ip1")
    starts = mol.ao_loc_nr()
    size = mol.nao
    (left, right), (x, y) = pairs.coulomb, pairs.exchange
    diagonal = pair_index(size).diagonal()
    right = lib.pack_tril(2 * right)
    batches = _batches(mol)

    def partial_sum(numbers: range) -> Matrix:
        gradient = np.zeros((mol.natm, 3))
        for number in numbers:
            raise_if_cancelled()
            shell, first, last = batches[number]
            p = slice(*starts[[shell, shell + 1]])
            q = slice(*starts[[first, last]])
            crossed = np.tensordot(x[:, p], y[:, q], (0, 0)).transpose(0, 2, 1, 3)
            weights = lib.pack_tril((crossed + crossed.mT).reshape(-1, size, size))
            weights += left[:, p, q].reshape(len(left), -1).T @ right
            weights[:, diagonal] /= 2
            block = compute((shell, shell + 1, first, last, 0, mol.nbas, 0, mol.nbas), "s2kl")
            # Each of the four functions gives the same, and ∇ acts on the electron.
            gradient[mol.bas_atom(shell)] -= 4 * block.reshape(3, -1) @ weights.ravel()
        return gradient

    return np.asarray(threads.summed(partial_sum, range(len(batches)), "computing the forces"))


def _batches(mol: gto.Mole) -> list[tuple[int, int, int]]:
    """A shell for the first index, and a range of shells for the second."""
    batches = []
    for shell, width in enumerate(np.diff(mol.ao_loc_nr())):
        stride = max(2, int(_AT_ONCE * mol.nbas / (width * mol.nao * pair_count(mol.nao))))
        batches += [(shell, j, min(j + stride, mol.nbas)) for j in range(0, mol.nbas, stride)]
    return batches
