import re
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import gto, scf
from pyscf.tools import fcidump

from rdmft_core import InputError, Settings, compare_methods, hubbard, molecule, solve
from rdmft_core.system.identity import formula
from rdmft_core.system.readers import fcidump as our_fcidump

from support import DATA, WATER, solved

INPUTS = DATA / "inputs"
WATERS = sorted(INPUTS.glob("water-*"))
REPULSION = molecule("H2O").energy_nuc()
ROWS = [
    ["O", "0.0", "0.0", "0.1173"],
    ["H", "0.0", "0.7572", "-0.4692"],
    ["H", "0.0", "-0.7572", "-0.4692"],
]
ATOMS = "\n".join(map(" ".join, ROWS))
BOHR = "O 0 0 0.221664874\nH 0 1.430900622 -0.886659498\nH 0 -1.430900622 -0.886659498"
HYDROXIDE = "O 0 0 0\nH 0 0 0.96"
MOLFILE = (INPUTS / "water-v2000.sdf").read_text()


def is_water(source, **options):
    return molecule(source, **options).energy_nuc() == pytest.approx(REPULSION, abs=1e-7)


@pytest.mark.parametrize("path", WATERS, ids=lambda path: path.name)
def test_every_water_sample_gives_the_reference_energy(path):
    assert solve(molecule(path)).energy == pytest.approx(WATER, abs=2e-8)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("count-too-high.xyz", "Line 1.*count is 4, but 3"),
        ("expression.txt", "Line 2.*not a number"),
        ("not-a-number.xyz", "Line 4.*not a number"),
        ("overlapping-atoms.xyz", "overlap"),
        ("periodic.xyz", "Line 2.*periodic"),
        ("unknown-element.xyz", "Line 3.*unknown element 'Q'"),
    ],
)
def test_every_bad_sample_names_its_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        molecule(INPUTS / f"bad-{name}")


@given(
    st.sampled_from([" ", "\t", "   ", ",", ", ", ";", "; ", "\xa0", " | "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([[], ["3", "é 1 2 3"], ["3", ""], ["3"], ["# water"], ["0 1"], None]),
    st.sampled_from([str, str.lower, str.upper]),
    st.booleans(),
)
def test_spelling_does_not_change_the_molecule(separator, end, encoding, head, case, comma):
    lines = [separator.join(row) for row in ROWS]
    if comma and "," not in separator:
        lines = [line.replace(".", ",") for line in lines]
    head = [separator.join(["atom", "x", "y", "z"])] if head is None else head
    assert is_water(case(end.join([*head, *lines, ""])).encode(encoding))


@pytest.mark.parametrize(
    "path", [p for p in WATERS if p.read_bytes().isascii()], ids=lambda p: p.name
)
def test_case_and_line_ends_in_every_format(path):
    for case in (str.lower, str.upper):
        assert is_water(case(path.read_text()).replace("\n", "\r\n").encode("utf-16"))


@pytest.mark.parametrize(
    "text",
    [
        f"3\ncoordinates in bohr\n{BOHR}",
        f"# hf units=au\n\ntitle\n\n0 1\n{BOHR}\n",
        f"! HF Bohrs\n*xyz 0 1\n{BOHR} *",
        "element,x (bohr),y (bohr),z (bohr)\n" + BOHR.replace(" ", ","),
        "3\nProperties=id:I:1:pos:R:3:species:S:1\n"
        + "\n".join(f"7 {x} {y} {z} {s}" for s, x, y, z in ROWS),
        "\n".join(f"{i} {' '.join(row)}" for i, row in enumerate(ROWS, 1)),
        "\n".join(f"{s} {8.0 if s == 'O' else 1.0} {x} {y} {z}" for s, x, y, z in ROWS),
        "# opt\n\nt\n\n0 1\n" + "\n".join(f"{s} -1 {x} {y} {z}" for s, x, y, z in ROWS),
        "O1; H2 O1 0.957775595; H3 O1 0.957775595 H2 104.47983882",
        "O,0,0,0.1173;H,0,0.7572,-0.4692;H,0,-0.7572,-0.4692",
    ],
)
def test_other_ways_to_write_water(text):
    assert is_water(text)


def test_dihedrals_follow_the_usual_sign():
    a, b, c, d = molecule("H\nO 1 1.0\nO 2 1.4 1 100\nH 3 1.0 2 100 1 115").atom_coords()
    first, second = np.cross(b - a, c - b), np.cross(c - b, d - c)
    angle = np.arctan2(np.linalg.norm(c - b) * (b - a) @ second, first @ second)
    assert np.degrees(angle) == pytest.approx(115)


@pytest.mark.parametrize(
    "text",
    [
        f"-1 1\n{HYDROXIDE}",
        f"2\ncharge=-1\n{HYDROXIDE}",
        f"{HYDROXIDE}\ncharge -1",
        f"* xyz -1 1\n{HYDROXIDE}\n*",
        f"#n hf\n\nt\n\n-1 1\n{HYDROXIDE}\n",
        " $contrl icharg=-1 $end\n $data\n\nC1\nO 8 0 0 0\nH 1 0 0 0.96\n $end",
        "\n\n\n  2  1  0 V2000\n 0 0 0 O 0 0\n 0 0 0.96 H 0 0\n"
        "  1  2  1\nM  CHG  1   1  -1\nM  END",
    ],
)
def test_the_files_charge_is_honoured(text):
    assert molecule(text).charge == -1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"3\n\n{ATOMS}\n" * 2, "2 frames"),
        (MOLFILE * 2, "2 molecules"),
        (
            MOLFILE.replace("3D", "2D").replace("0.1173", "0.0000").replace("-0.4692", " 0.0000"),
            "2D drawing",
        ),
        ("\n\n\n  2  1  0 V2000\n 0 0 0 C 0 0\n 0 0 1.5 C 0 0\n  1  2  1\nM  END", "implicit"),
        (BOHR, "look like bohr"),
        (f"2\n\n{ATOMS}", "count is 2, but 3"),
        (f"0 2\n{ATOMS}", "multiplicity 2.*Possible: 1, 3"),
        (ATOMS.replace(" ", ",").replace(".", ","), "both separator and decimal"),
        ("O\nH 1 r\nH 1 r 2 104", "'r' is not defined"),
        ("O\nH 1 1\nH 5 1 2 104", "earlier atom"),
        (" $DATA\nt\nCnv 2\n\nO 8 0 0 0\nH 1 0 1 1\n $END", "symmetry-unique"),
        ("* xyzfile 0 1 other.xyz", "another file"),
        (f"* xyz 0 1\n{ATOMS}", "cut short"),
        (str(WATERS[0]), "never opened"),
        ("", "No atoms"),
        (b"PK\x03\x04\x00\x00\x08" + bytes(range(256)), "binary"),
        ("\n".join(f"He 0 0 {3 * i}" for i in range(201)), "limit is 200"),
        ("\n".join(f"Ne 0 0 {3 * i}" for i in range(100)), "limit is 1000"),
        ("H 0 0 0\n" * 300_000, "too large"),
        ("&FCI NORB=2,NELEC=2,MS2=1 &END\n0 0 0 0 0", "multiplicity 2"),
        ("&FCI NORB=2,NELEC=2\n&END\n1.0 1 1 1 1\n0.5 1 1", "Line 4"),
        ("&FCI NORB=2,NELEC=2\n&END\n1.0 1 1 1 1", "cut short"),
        ("&FCI NORB=9999,NELEC=2 &END", "limit"),
        ("Hubbard ring size=4", "not one of"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_ambiguity_and_excess_are_named(text, words):
    with pytest.raises(InputError, match=words):
        molecule(text)


def test_stating_the_unit_settles_the_doubt():
    assert is_water(BOHR, unit="bohr") and not is_water(BOHR, unit="angstrom")
    with pytest.warns(UserWarning, match="bohr"):
        molecule("H 0 0 0; H 0 0 1.4")
    with pytest.raises(InputError, match="in bohr, but"):
        molecule(BOHR + "\nunits bohr", unit="angstrom")


SEEDS = [path.read_bytes() for path in sorted([*INPUTS.iterdir(), *DATA.glob("oddities/*")])]
SEEDS += [our_fcidump.write(hubbard(2)).encode(), b"Hubbard ring sites=4 U=2"]
PIECES = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b'"',
    b"#",
    b"*",
    b"=",
    b"-",
    b"0",
    b"9" * 30,
    b"1e999",
    b"X",
    b"\t",
    b"\xff",
]


@settings(max_examples=1200)
@given(
    st.sampled_from(SEEDS),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4
    ),
)
@pytest.mark.slow
def test_damaged_files_raise_only_input_error(data, edits):
    for position, length, piece in edits:
        position %= len(data) + 1
        data = data[:position] + piece + data[position + length :]
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=UserWarning):
        mol = molecule(data, basis="sto-3g")
        assert (mol.nelectron - mol.spin) % 2 == 0


@given(st.text() | st.binary())
@pytest.mark.slow
def test_noise_raises_only_input_error(data):
    with suppress(InputError):
        assert molecule(data).nelectron > 0


def test_an_fcidump_from_pyscf_gives_the_molecules_energy(tmp_path):
    fcidump.from_scf(scf.RHF(molecule("H2O", basis="6-31g")).run(), str(tmp_path / "FCIDUMP"))
    assert solve(molecule(tmp_path / "FCIDUMP")).energy == pytest.approx(solved().energy, abs=1e-8)


def test_hubbard_models():
    # Müller is exact for the two-site model.
    assert solve(hubbard(2, 4.0)).energy == pytest.approx(2 - 8**0.5, abs=1e-8)
    assert solve(
        molecule("hubbard ring sites=6 U=0"), Settings(functional="hf")
    ).energy == pytest.approx(-8)
    assert compare_methods(molecule("Hubbard-ring"))["FCI"] == pytest.approx(-3.668706, abs=1e-6)
    assert solve(hubbard(4, -2.0), Settings(max_iterations=3)).error_bound is None


@pytest.mark.parametrize(
    ("atoms", "basis", "words"),
    [
        ("H2", "H S\n len('a') 1.0", "Unknown basis"),
        ("H2", "cc-pvdz-jkfit", "Unknown basis"),
        ("I 0 0 0; H 0 0 1.6", "cc-pvdz", "no functions for I"),
        ("Ag 0 0 0; Ag 0 0 2.5", "aug-cc-pvdz-pp", "ECP"),
        ("H2O", "ccecp-cc-pvdz", "ECP"),
    ],
)
def test_bases_that_cannot_serve_are_refused_by_name(atoms, basis, words):
    with pytest.raises(InputError, match=words):
        molecule(atoms, basis=basis)


def test_a_basis_brings_its_ecp_and_is_never_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "def2-svp").write_text("not a basis")
    assert molecule("I 0 0 0; H 0 0 1.6", basis="def2-svp").nelectron == 26


@pytest.mark.parametrize("hessian", ["matrix-free", "exact"])
def test_linear_dependence(hessian):
    shells = gto.basis.load("6-31g", "H")
    twice = gto.M(
        atom="H 0 0 0; H 0 0 0.7414",
        basis=[*shells, [0, [shells[1][1][0] * 1.00001, 1]]],
        verbose=0,
    )
    result = solve(twice, Settings(hessian=hessian))
    assert result.converged and result.orbitals.shape == (6, 4)
    assert result.energy == pytest.approx(solved("H2").energy, abs=1e-5)


@pytest.mark.parametrize(
    "written",
    ["LiH", "NH3", "HF", "H2O", "NaCl", "NaOH", "HNO3", "CO2", "CH4O", "SO2", "BH3", "H2O2"],
)
def test_formulas_read_as_chemists_write_them(written):
    atoms = [
        s for s, count in re.findall(r"([A-Z][a-z]?)(\d?)", written) for _ in range(int(count or 1))
    ]
    mol = gto.M(atom=[(s, (0, 0, 2 * k)) for k, s in enumerate(sorted(atoms))], verbose=0)
    assert formula(mol) == written


@pytest.mark.parametrize("stretch", [1.8, 1.89, 2, 2.2])
def test_stretched_water_is_read_in_angstrom_with_a_warning(stretch):
    y, z = 0.757 * stretch, 0.586 * stretch
    with pytest.warns(UserWarning, match="stretched molecule in ångström.*bohr"):
        mol = molecule(f"O 0 0 0; H 0 {y:.6f} {z:.6f}; H 0 {-y:.6f} {z:.6f}", basis="sto-3g")
    assert mol.atom_coords("angstrom")[1] == pytest.approx([0, y, z])


def test_bohr_that_cannot_be_told_from_a_stretch_draws_a_warning():
    with pytest.warns(UserWarning, match="look like bohr"):
        molecule("O 0 0 0.2217; H 0 1.4309 -0.8867; H 0 -1.4309 -0.8867", basis="sto-3g")


@pytest.mark.parametrize(
    ("atom", "name", "synonym"),
    [
        ("Br", "6-31G(d)", "6-31g*"),
        ("Br", "6-311++G(d, p)", "6-311++g**"),
        ("Cl", "3-21G(d)", "3-21g*"),
        ("Cl", "3-21++G(d)", "3-21++g*"),
        ("Cu", "6-31++G*", "6-31++g(d)"),
    ],
)
def test_brackets_and_stars_name_the_same_pople_basis(atom, name, synonym):
    atoms = f"H 0 0 0; {atom} 0 0 1.41"
    assert molecule(atoms, basis=name)._basis == gto.M(atom=atoms, basis=synonym)._basis
