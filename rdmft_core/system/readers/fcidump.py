"""FCIDUMP: a namelist, then rows 'value i j k l' of real, restricted integrals."""

import io
import re

import numpy as np

from ...errors import InputError, quoted
from ...numerics.arrays import Matrix, pair_count, pair_index
from ..model import MAX_ORBITALS, ModelSystem
from .skipped import doubts_about, is_off
from .text import Line, namelist

NAME = "FCIDUMP"
_UNRESTRICTED = "Those are unrestricted integrals, and only restricted ones are supported."
_SPIN_ORBITALS = "Those are spin orbitals, and only spatial ones are supported."
_COMPLEX = "Those are complex orbitals, and only real ones are supported."
_REFUSED = dict.fromkeys(("UHF", "IUHF"), _UNRESTRICTED)  # Unless zero or false.
_REFUSED |= dict.fromkeys(("IGENERAL", "TREL"), _SPIN_ORBITALS)
_REFUSED |= dict.fromkeys(("SYMLZ", "KSYM", "COMPLEX"), _COMPLEX)
_REFUSED["ST"] = (
    "Those are similarity-transformed integrals, and only Hermitian ones are supported."
)
# The integrals may mean something else under these, so a warning is not enough.
_UNCLEAR = ("III", "ECORE", "CORE")
_OPENING = re.compile(r"^[ \t]*[&$]fci\b", re.IGNORECASE | re.MULTILINE)
_MAX_HEADER = 20_000  # Characters.


def matches(text: str) -> bool:
    return _OPENING.search(text[:_MAX_HEADER].replace("\r", "\n")) is not None


def read(text: str) -> tuple[ModelSystem, list[str]]:
    """The model, and any doubts about its header."""
    # Comments become spaces, so that a place in `head` is the same place in the text.
    head = re.sub(r"[!#][^\r\n]*", lambda comment: " " * len(comment[0]), text[:_MAX_HEADER])
    if not _OPENING.match(head.lstrip()):
        raise InputError("The FCIDUMP has text above &FCI. Start a comment with '!'.")
    end = re.search(r"[&$]end|/", head, re.IGNORECASE)
    if not end:
        raise InputError("The FCIDUMP header has no &END.")
    header = _header(head[: end.start()])
    first = Line(1, "")
    size, electrons = (first.whole(header[name]) for name in ("NORB", "NELEC"))
    if not 1 <= size <= MAX_ORBITALS:
        raise InputError(f"The FCIDUMP has NORB = {size}, and the limit is 1 to {MAX_ORBITALS}.")

    rows = _rows(text[end.end() :], text.count("\n", 0, end.end()) + 1)
    values = rows[:, 0]
    index = rows[:, 1:]
    if not np.all((index >= 0) & (index <= size) & (index == np.floor(index))):
        raise InputError(f"The FCIDUMP has an orbital index outside 0 to NORB = {size}.")
    i, j, k, m = index.astype(int).T - 1
    given = (index > 0) @ (8, 4, 2, 1)
    if not np.isin(given, (0b1111, 0b1100, 0b1000, 0)).all():
        raise InputError("The FCIDUMP has a row whose indices name no integral.")
    two, one, constant = given == 0b1111, given == 0b1100, given == 0
    if constant.sum() != 1:
        raise InputError(
            "The FCIDUMP needs exactly one row 'constant 0 0 0 0'. Without it, it may be cut short."
        )
    pairs = pair_index(size)
    high, low = np.sort([pairs[i[two], j[two]], pairs[k[two], m[two]]], axis=0)[::-1]
    interaction = _scattered(
        high * (high + 1) // 2 + low, values[two], pair_count(pair_count(size))
    )
    core = _scattered(pairs[i[one], j[one]], values[one], pair_count(size))[pairs]
    if _in_spin_orbitals(core, interaction):
        raise InputError(f"The FCIDUMP's orbitals come in identical pairs. {_SPIN_ORBITALS}")
    spin = abs(first.whole(header["MS2"])) if "MS2" in header else electrons % 2
    name = f"FCIDUMP ({size} orbitals)"
    model = ModelSystem(name, electrons, core, interaction, float(values[constant][0]), spin)
    return model, doubts_about("fcidump", "the header", namelist(head[: end.start()]))


def _header(text: str) -> dict[str, str]:
    """Each entry's values. Refuses those that describe other than real, restricted integrals."""
    entries = [(name.upper(), values.strip(", \t\r\n")) for name, values in namelist(text)]
    for name, values in entries:
        if name in _REFUSED and not is_off(values):
            raise InputError(f"The FCIDUMP has {name}={quoted(values)}. {_REFUSED[name]}")
        if name in _UNCLEAR and not is_off(values):
            raise InputError(f"The FCIDUMP's header entry {quoted(name)} is not understood.")
    header = dict(entries)
    if not {"NORB", "NELEC"} <= set(header):
        raise InputError("The FCIDUMP header must give NORB and NELEC.")
    return header


def _in_spin_orbitals(core: Matrix, interaction: Matrix) -> bool:
    """Whether each orbital has a twin with the same density, yet no exchange or hopping with it."""
    pairs = pair_index(len(core))
    own = pairs.diagonal()
    high, low = np.maximum.outer(own, own), np.minimum.outer(own, own)
    coulomb = interaction[high * (high + 1) // 2 + low]
    exchange = interaction[pairs * (pairs + 3) // 2]
    alike = np.isclose(coulomb, coulomb.diagonal()) & np.isclose(
        coulomb, coulomb.diagonal()[:, None]
    )
    twins = alike & (coulomb != 0) & (exchange == 0) & (core == 0)
    return bool(twins.any(axis=1).all())


def _rows(body: str, first_line: int) -> Matrix:
    body = body.translate(str.maketrans("dD!\r", "ee#\n" if "\n" not in body else "ee# "))
    try:
        rows = np.loadtxt(io.StringIO("0 0 0 0 0\n" + body), ndmin=2)[1:]
        if np.all(abs(rows) < 1e9):
            return rows
    except ValueError:
        pass
    for number, text in enumerate(body.split("\n"), first_line):  # Slow, but names the line.
        line = Line(number, text)
        fields = line.content.split()
        if fields and (len(fields) != 5 or max(abs(line.real(field)) for field in fields) >= 1e9):
            raise line.error("expected a real integral of a sensible size, and four indices.")
    raise InputError("The FCIDUMP's integrals cannot be read.")


def _scattered(positions: Matrix, values: Matrix, length: int) -> Matrix:
    result = np.zeros(length)
    result[positions] = values
    if not np.allclose(result[positions], values, rtol=0, atol=1e-7):
        raise InputError("The FCIDUMP's integrals lack the eightfold symmetry of real orbitals.")
    return result


def write(model: ModelSystem) -> str:
    """The text that `read` turns back into the same model."""
    rows, columns = (side + 1 for side in np.tril_indices(model.nao))
    lines = [f"&FCI NORB={model.nao}, NELEC={model.nelectron}, MS2={model.spin}", "&END"]
    for pair, (p, q) in enumerate(zip(rows, columns, strict=True)):
        values = model.two_electron[pair_count(pair) : pair_count(pair + 1)]
        lines += [
            f"{float(values[r])!r} {p} {q} {rows[r]} {columns[r]}" for r in np.flatnonzero(values)
        ]
        if value := float(model.one_electron[p - 1, q - 1]):
            lines.append(f"{value!r} {p} {q} 0 0")
    return "\n".join([*lines, f"{float(model.constant)!r} 0 0 0 0", ""])
