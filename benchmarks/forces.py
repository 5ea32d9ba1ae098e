"""The cost of a nuclear gradient, beside the solve and PySCF's RHF gradient.

python benchmarks/forces.py

Ours starts from a `Result` alone, so it includes the integrals and tightening the minimum.
"""

from functools import partial

from pyscf import scf

from rdmft_core import Settings, molecule, nuclear_gradient, solve

from measuring import header, row, timed


def main() -> None:
    header(
        "System",
        "Functional",
        "Solve (s)",
        "Gradient (s)",
        "RHF gradient (s)",
        "Over RHF's",
        "Over the solve",
    )
    for name, functional in (
        ("C3H8", "muller"),
        ("H2O", "gnof"),
        ("C2H6", "gnof"),
        ("C3H8", "gnof"),
    ):
        mol = molecule(name)
        result, solving = timed(partial(solve, mol, Settings(functional=functional)))
        works = partial(nuclear_gradient, result), scf.RHF(mol).run().nuc_grad_method().kernel
        rounds = [[timed(work)[1] for work in works] for _ in range(3)]
        ours, theirs = map(min, zip(*rounds, strict=True))
        row(
            name,
            functional,
            *(f"{x:.2f}" for x in (solving, ours, theirs, ours / theirs, ours / solving)),
        )


if __name__ == "__main__":
    main()
