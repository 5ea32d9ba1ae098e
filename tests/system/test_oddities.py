"""A file is read as the system it means, or refused for the real reason: never as another."""

import json

import numpy as np
import pytest
from pyscf import gto, scf

from rdmft_core import InputError, Settings, molecule, solve
from rdmft_core.cli import main
from rdmft_core.system.molecule import parse, read_system

from support import DATA

FOLDER = DATA / "oddities"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CAUSES = {
    "bare-freeze-column.xyz": "freeze code",
    "bare-freeze-column-mixed.txt": "freeze code",
    "fcidump-lz-complex-orbitals.fcidump": "SYMLZ.*complex",
    "fcidump-no-constant.fcidump": "constant",
    "fcidump-spin-orbitals.fcidump": "spin orbitals",
    "fcidump-st.fcidump": "ST=.*similarity-transformed",
    "molpro-input.com": "Molpro",
    "nwchem-no-geometry.nw": "NWChem input with no geometry",
    "orca-parameters.inp": "parameters",
    "sdf-some-hydrogens-implicit.sdf": "Atom 4.*implicit",
    "tinker-xyz.xyz": "Tinker",
    "xyz-title-spin.xyz": "open shell",
}
WARNINGS = {
    "orca-charges-spaced.inp": "'%pointcharges'",
    "orca-qmmm.inp": "'%qmmm'",
    "qchem-field.in": "'$multipole_field'",
    "qchem-isotopes.in": "'$isotopes'",
    "qchem-qmmm.in": "'$qm_atoms'",
}
WATER = "O 0.0 0.0 0.1173\nH 0.0 0.7572 -0.4692\nH 0.0 -0.7572 -0.4692"


def sample(name):
    return (FOLDER / name).read_text()


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_has_its_outcome(name):
    expected = EXPECTED[name]
    if name in CAUSES:
        assert "refuse" in expected["outcome"] or expected["spin"]
        with pytest.raises(InputError, match=CAUSES[name]):
            molecule(FOLDER / name)
    else:
        reading = read_system(FOLDER / name, "sto-3g")
        mol = reading.system
        if name in WARNINGS:
            assert "warn" in expected["outcome"] and WARNINGS[name] in " ".join(reading.doubts)
        else:
            assert "read" in expected["outcome"] and not reading.doubts
        known = {key: value for key, value in expected.items() if key != "outcome"}
        is_model = name.endswith(".fcidump")
        repulsion = mol.constant if is_model else mol.energy_nuc()
        found = {"nelectron": mol.nelectron, "spin": mol.spin, "energy_nuc": repulsion}
        assert {key: found[key] for key in known} == pytest.approx(known, abs=1e-6)
        has_ghost = not is_model and "GHOST-O" in mol.elements
        assert has_ghost == any(w in name for w in ("ghost", "znuc", "nuclear"))


def test_ghosts_lend_their_functions():
    mol = molecule(FOLDER / "psi4-ghost.txt", basis="6-31g")
    expected = scf.RHF(gto.M(atom=sample("pyscf-ghost.txt"), basis="6-31g", verbose=0)).kernel()
    assert solve(mol, Settings(functional="hf")).energy == pytest.approx(expected, abs=1e-8)
    assert molecule("He 0 0 0; @I 0 0 3", basis="def2-svp").nelectron == 2


@pytest.mark.parametrize(
    ("title", "unit", "charge"),
    [
        ("dipole 0.73 e*bohr", None, 0),
        ("gradient in hartree/bohr", None, 0),
        ("energy=-76 units=a.u.", None, 0),
        ("E = -76.02 au", None, 0),
        ("water on Au", None, 0),
        ("for Niels Bohr", None, 0),
        ("polarisability 9.6 bohr^3", None, 0),
        ("O-H 1.8 bohr", None, 0),
        ("partial charge -1 on O", None, 0),
        ("singlet-triplet gap", None, 0),
        ("1 2 3", None, 0),
        ("B3LYP/6-31G* -76.408 (a.u.)", None, 0),
        ("water in Au cage", None, 0),
        ("NBO charge: -0.92", None, 0),
        ("H2O 0.96 104.5 0.0", None, 0),
        ("Angstrom (converted from bohr)", "angstrom", 0),
        ("bohr coordinates", "bohr", 0),
        ("E=-76.0 in bohr", "bohr", 0),
        ('{"charge": 2}', None, 2),
        ("Total-charge=2", None, 2),
        ("Charge and multiplicity: 2 1", None, 2),
        ("1 0.5 -76.1 0.0", None, 0),
        ("coordinates in bohr, energy in au", "bohr", 0),
        ("energy=-76 units=bohr", "bohr", 0),
        ("water (bohr)", "bohr", 0),
        ("in atomic units", "bohr", 0),
        ("H-H 1.5144 bohr", "bohr", 0),
        ("geometry in Å, dipole in e*bohr", "angstrom", 0),
        ("charge: -2", None, -2),
        ("2,1", None, 2),
    ],
)
def test_a_title_counts_only_where_it_is_plainly_a_statement(title, unit, charge):
    facts = read_system(f"3\n{title}\n{WATER}", "sto-3g").facts
    assert facts["charge"].value == charge
    assert (facts["unit"].value if facts["unit"].source == "line 2" else None) == unit


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"3\n0 2\n{WATER}", r"multiplicity 2 \(line 2\)"),
        ("atom,x,y,z,molecule\nHe,0,0,0,a\nHe,0,0,3,b", "column 'molecule'"),
        ("C 4.0 0.0 0.0 0.0\nO 6.0 0.0 0.0 1.128", "second column"),
        (WATER.replace("O", "O 15.999").replace("H", "H 1.008"), "second column"),
        (f"2 1\n@Mg 0 0 3\n--\n0 1\n{WATER}", "fragment of ghosts"),
        (sample("pdb.pdb") * 2, "several frames"),
        (sample("gaussian-ghost.gjf").replace("-Bq", "-Bq1"), "mark '-bq1'"),
        (f"3\nunits nm\n{WATER}", "Unknown unit 'nm'"),
        (f"3\ncharge=2\n{WATER}\ncharge 0", "charge is 2 here, but 0"),
        (f"3\n\n{WATER}\nfield 0.1", "Line 6.*not understood"),
        (WATER.replace("O", "O2-"), "carry a charge"),
        (WATER.replace("O", "O>"), "mark '>'"),
        (WATER.replace("O", "O_dummy"), "mark '_dummy'"),
        (WATER.replace("O", "O(Znuc=7.5)"), "nuclear charge of 7.5"),
        (WATER.replace("O", "O(RadNuclear=1)"), "option 'radnuclear=1'"),
        (WATER.replace("0.1173", "0.1173 NewGTO"), "mark 'newgto'"),
        (WATER.replace("O", "O -1"), "more numbers than others"),
        (WATER.replace("0.1173", "O.1173"), "not a number"),
        (WATER.replace("O", "Q"), "unknown element"),
        (WATER.replace("O", "@O").replace("H", "@H"), "Every atom is a ghost"),
        (sample("gaussian-oniom.gjf").replace("200 H\n\n", "200 L\n"), "ONIOM"),
        (sample("nwchem-input.nw").replace("\nend", "\nsymmetry d2h\nend", 1), "symmetry-unique"),
        ("start job\ngeometry\nHe 0 0 0\ntask scf", "cut short"),
        ("memory 1 GB\nenergy('scf')", "Psi4 input with no geometry"),
        ("$rem\nmethod hf\n$end", "Q-Chem input with no geometry"),
        ("mol = geometry(text)\nenergy('scf')", "no Python is run"),
        ('geometry("""\nH\nH 1 {}\n""".format(r))', "no Python is run"),
        (sample("psi4-geometry-call.in") + "mol.set_multiplicity(3)", "no code is run"),
        ("atom,x,y,z\n,nm,nm,nm\nHe,0,0,0", "Unknown unit 'nm'"),
        ("atom,x,y,z\n,bohr,bohr,Å\nHe,0,0,0", "unit is angstrom here, but bohr"),
        ("atom,x,y,z\nname,first,second,third\nHe,0,0,0", "neither an atom nor a row of units"),
        (sample("psi4-input.in") + "\nmol.set_molecular_charge(2)", "no code is run"),
        (sample("turbomole-coord.coord") + "\n$periodic 3", "periodic"),
        (sample("mol2.mol2").replace(" H 1", " ho 1"), "not SYBYL's"),
        (sample("mol2.mol2").replace(" O 1", " C.3 1"), "implicit"),
        (
            sample("gamess-ghost.inp").replace("H 1.0 0.000000 0.757200 -0.469200", "H 1.0 0."),
            "Line 6",
        ),
        (sample("fcidump-spin-orbitals.fcidump").replace("IGENERAL=1,", ""), "identical pairs"),
        ("&FCI NORB=1,NELEC=2,KSYM=1 &END\n0 0 0 0 0", "complex"),
        ("&FCI NORB=1,NELEC=2,ECORE=1.5 &END\n0 0 0 0 0", "'ECORE' is not understood"),
        (" Entering Gaussian System\n" + sample("gaussian-ghost.gjf"), "Gaussian output"),
        ("PM7\n\n\nO 0.0 1 0.0 1 0.1 1\nH 0.0 1 0.8 1 -0.5 1", "MOPAC"),
        ('{"symbols": ["He"]}', "JSON"),
        ((DATA / "run-version-1.h5").read_bytes(), "HDF5"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_what_is_not_honoured_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=cause):
        molecule(text, basis="sto-3g")


@pytest.mark.parametrize(
    "text",
    [
        f"3\n0 3 (water)\n{WATER}",
        f"# charge=0 mult=3\n{WATER}",
        sample("nwchem-input.nw") + "\nscf\nuhf triplet\nend",
        f"3\ntriplet water\n{WATER}",
        f"1 2\n{WATER}\n--\n0 2\nNa 0 0 3",
        sample("nwchem-input.nw") + "\nscf; triplet; end",
        sample("turbomole-coord.coord") + "\n$eht charge=0 unpaired=2",
        sample("donof-input.inp").replace("MULT=1", "MULT=3"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_triplet_is_read_however_it_is_stated(text):
    assert molecule(text, basis="sto-3g").spin == 2


def test_a_charge_does_not_hide_the_multiplicity():
    assert [molecule(f"0 3\n{WATER}", charge=charge).spin for charge in (0, 2)] == [2, 2]
    with pytest.raises(InputError, match="multiplicity 3"):
        molecule(f"0 3\n{WATER}", charge=1)
    hydroxide = read_system("0 2\nO 0 0 0\nH 0 0 0.96", charge=-1)
    assert hydroxide.system.nelectron == 10 and "pairs the doublet of line 1" in str(hydroxide)


@pytest.mark.parametrize(
    "text",
    [
        f"3\n\n{WATER}\nEND",
        f"my water\n{WATER}",
        f"H2O\n{WATER}\nend",
        "#\n" * 19_997 + WATER + "\n",
    ],
    ids=["END", "title", "formula", "20000 lines"],
)
def test_ordinary_files_are_read(text):
    assert molecule(text).energy_nuc() == pytest.approx(9.18953376)


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        (WATER, "bohr", "52% of a usual bond"),
        ("O 0 0 11.7\nH 0 75.7 -46.9\nH 0 -75.7 -46.9", None, "No two atoms"),
        (f"3\nwater dication\n{WATER}", None, "suggests an ion"),
        (f"3\nwater (2+)\n{WATER}", None, "suggests an ion"),
        (f"3\nOH- and a proton\n{WATER}", None, "suggests an ion"),
        (sample("pdb-polar-hydrogens.pdb"), None, "Hydrogens seem to be missing from 3 atoms"),
    ],
)
def test_what_cannot_be_meant_draws_a_warning(text, unit, words):
    with pytest.warns(UserWarning, match=words):
        molecule(text, unit=unit)
    assert not read_system("Cr 0 0 0; Cr 0 0 1.68", "sto-3g").doubts


def test_the_terminal_shows_what_was_read(capsys):
    assert main(["run", str(FOLDER / "donof-input.inp"), "--basis", "sto-3g", "--charge", "2"]) == 0
    assert (
        "Read H2O(+2) as DoNOF input: charge 2 (your choice), multiplicity 1 (line 1), "
        "unit angstrom (the format)."
    ) in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::UserWarning")  # PySCF's own.
@pytest.mark.parametrize(
    ("mol", "cause"),
    [
        ({"atom": WATER, "basis": {"O": "sto-3g"}}, r"Atom 2 \(H\) has no basis"),
        ({"atom": "I 0 0 0; H 0 0 1.6", "basis": "def2-svp"}, "no effective core"),
        ({"atom": WATER, "basis": "gth-szv"}, "no effective core"),
        ({"atom": WATER, "basis": "ma-def2-svp"}, "lacks the p functions"),
    ],
)
def test_a_mole_whose_basis_cannot_serve_is_refused(mol, cause):
    with pytest.raises(InputError, match=cause):
        solve(gto.M(**mol, verbose=0))


def test_hints_about_bases_lead_somewhere():
    assert molecule("Ar 0 0 0", basis="aug-cc-pV(D+d)Z").nao == 32
    with pytest.raises(InputError, match="lacks the p functions"):
        molecule("H2O", basis="ma-def2-svp")
    with pytest.raises(InputError, match="does not have it") as refusal:
        molecule("H2O", basis="def2-SV(P)")
    assert "svp" not in str(refusal.value).lower()
    with pytest.raises(InputError, match="no functions for Yb") as refusal:
        molecule("Yb 0 0 0", basis="def2-svp")
    other = str(refusal.value).split()[-1].rstrip(".")
    assert np.isfinite(molecule("Yb 0 0 0", basis=other).energy_nuc())


@pytest.mark.parametrize(
    "text",
    [
        "symbol,x,y,z,Z\nO,0,0,0.1173,8\nH,0,0.7572,-0.4692,1\nH,0,-0.7572,-0.4692,1",
        "name,atomic_number,x,y,z\nOS,8,0,0,0.1173\nHG,1,0,0.7572,-0.4692\nHO,1,0,-0.7572,-0.4692",
        sample("gaussian-units-list-with-space.gjf")
        .replace("%chk=job.chk\n", "")
        .replace("water\n\n", ""),
        sample("gaussian-ghost.gjf").replace("water", "Import from a sketch") + "1 2\n2 1 3\n\n",
        sample("gaussian-pdb-info.gjf").replace("=MOL", "="),
        sample("psi4-input.in").replace("memory 1 GB", "import numpy") + "\npsi4.set_memory(2)",
        sample("nwchem-input.nw") + "\ntddft\ntriplet\nend",
        sample("qchem-input.in") + "\n$comment\ninput_bohr true\n$end",
    ],
    ids=range(8),
)
def test_what_is_beside_the_geometry_leaves_it_alone(text):
    assert molecule(text).energy_nuc() == pytest.approx(9.18953376)


def test_a_pdb_name_of_two_letters_is_not_cut_to_one():
    text = sample("pdb.pdb").replace(" O   MOL", " Si  MOL").replace("           O", "")
    assert molecule(text).elements[0] == "Si"


@pytest.mark.parametrize(
    "title",
    [
        "4-(Dimethylamino)benzonitrile",
        "2-[4-(2-methylpropyl)phenyl]propanoic acid",
        "1,2-{bis}(+)-camphor",
        "cis- and trans-2-butene",
        "2-, 3- or 4-nitrophenol",
        "(2R,3S)-(-)-tartaric acid",
    ],
)
def test_a_hyphen_in_a_name_is_no_charge(title):
    assert not read_system(f"3\n{title}\n{WATER}", "sto-3g").doubts


CSV = WATER.replace(" ", ",")
BARS = "\n".join(f"| {row.replace(' ', ' | ')} |" for row in WATER.split("\n"))
RULE = "|:--|--:|--:|--:|"


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (f"atom,x,y,z\n,bohr,bohr,bohr\n{CSV}", "bohr"),
        (f"atom,x,y,z\nunit,[Å],[Å],[Å]\n{CSV}", "angstrom"),
        (f"atom,x,y,z\n#,bohr,bohr,bohr\n{CSV}", "bohr"),
        (f"atom x y z\n  (a.u.) (a.u.) (a.u.)\n-----\n{WATER}", "bohr"),
        (f"| Atom | x | y | z |\n{RULE}\n{BARS}", None),
        (f"# Water\n\n| **Atom** | *x* (bohr) | `y` | $z$ |\n{RULE}\n{BARS}", "bohr"),
        (f"| Atom | x | y | z |\n{RULE}\n| | bohr | bohr | bohr |\n{BARS}", "bohr"),
        (
            "| # | Atom | x | y | z |\n" + BARS.replace("| O", "| 1 | O").replace("| H", "| 2 | H"),
            None,
        ),
        (BARS, None),
        (f"h2o = geometry('''\n{WATER}\nunits bohr\n''', name='h2o')", "bohr"),
    ],
    ids=range(10),
)
def test_rows_of_units_markdown_and_calls_are_read(text, unit):
    found = parse(text).found
    assert found.symbols == ("O", "H", "H")
    assert found.coordinates[2] == pytest.approx([0, -0.7572, -0.4692])
    assert (found.unit and found.unit.value) == unit


def test_locants_in_a_title_are_no_charge_and_multiplicity():
    mol = molecule("3\n2,3 dimethylbutane\nO 0 0 0\nH 0 0 1\nH 0 1 0", "sto-3g")
    assert (mol.charge, mol.spin) == (0, 0)
