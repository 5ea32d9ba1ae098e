"""Names for a system: one for people, and one for caches."""

import hashlib
import json
from collections import Counter

import numpy as np

from .basis import COMMON_BASES
from .hamiltonian import System
from .model import ModelSystem


def formula(system: System) -> str:
    """The Hill formula with the charge, or a model's name."""
    if isinstance(system, ModelSystem):
        return system.name
    counts = Counter(system.elements)
    first = ["C", "H"] if "C" in counts else []
    order = [s for s in first if s in counts] + sorted(set(counts) - set(first))
    text = "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in order)
    return f"{text}({system.charge:+d})" if system.charge else text


def basis_label(system: System) -> str:
    if isinstance(system, ModelSystem):
        return "model"
    return (
        COMMON_BASES.get(system.basis, system.basis) if isinstance(system.basis, str) else "custom"
    )


def fingerprint(system: System) -> str:
    """Equal for systems with the same integrals and electron count."""
    if isinstance(system, ModelSystem):
        parts = [system.one_electron, system.two_electron, system.constant]
    else:
        # Shell by shell, since the order of PySCF's own arrays changes from process to process.
        parts = [system.atom_charges(), system.atom_coords(), system.cart, system._bas[:, :4]]
        for shell in range(system.nbas):
            parts += [system.bas_exp(shell), system.bas_ctr_coeff(shell)]
        for row in system._ecpbas:
            parts += [row[:4], *(system._env[at : at + row[2]] for at in row[5:7])]
    hashed = hashlib.sha256()
    for part in [*parts, system.nelectron]:
        hashed.update((np.asarray(part, dtype=float) + 0.0).tobytes())  # −0 becomes 0.
    return hashed.hexdigest()[:24]


def digest(*values: object) -> str:
    """A name, safe for a file, that is equal for equal JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:24]
