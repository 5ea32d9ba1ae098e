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
        # The first 20 entries of _env are PySCF's scratch space.
        parts = [system._atm, system._bas, system._env[20:], system._ecpbas, system.cart]
    hashed = hashlib.sha256()
    for part in [*parts, system.nelectron]:
        hashed.update((np.asarray(part, dtype=float) + 0.0).tobytes())  # −0 becomes 0.
    return hashed.hexdigest()[:24]


def digest(*values: object) -> str:
    """A name, safe for a file, that is equal for equal JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:24]
