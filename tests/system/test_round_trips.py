"""Random molecules, written in each format with its oddities, come back the same or are refused."""

import itertools
import random
from dataclasses import dataclass

import numpy as np
import pytest
from pyscf import gto
from pyscf.data import elements, nist
from scipy.spatial.distance import pdist

from rdmft_core import InputError, ModelSystem
from rdmft_core.system.identity import fingerprint
from rdmft_core.system.molecule import read_system
from rdmft_core.system.readers import fcidump

TITLES = [
    "",
    "a molecule",
    "dipole 0.73 e*bohr",
    "energy=-76 units=a.u.",
    "frame 12 charge +0.013",
    "E = -1.5 hartree, gradient in Eh/bohr",
    "12 4.5 7",
]


@dataclass
class Sample:
    symbols: list
    ghosts: list
    angstroms: np.ndarray
    charge: int
    multiplicity: int
    in_bohr: bool
    pick: object  # Chooses at random.

    def rows(self, ghost, real="{s}", after=""):
        """In `ghost` and `real`, s is the symbol, z the atomic number and n the atom's number."""
        lines = []
        style = self.pick(["{:.8f}", "{:.9E}", "{:+.8f}"])
        for n, (s, is_ghost, at) in enumerate(
            zip(self.symbols, self.ghosts, self.coordinates, strict=True), 1
        ):
            label = (ghost if is_ghost else real).format(s=s, z=elements.charge(s), n=n)
            label, _, tail = label.partition("|")
            lines.append(" ".join([label, *map(style.format, at), tail, after]).rstrip())
        return "\n".join(lines)

    @property
    def coordinates(self):
        return self.angstroms / (nist.BOHR if self.in_bohr else 1)

    def unit(self, bohr, angstrom=""):
        return bohr if self.in_bohr else angstrom

    def only_real_in_angstrom(self):
        kept = [not ghost for ghost in self.ghosts]
        self.symbols, self.angstroms = list(np.compress(kept, self.symbols)), self.angstroms[kept]
        self.ghosts, self.in_bohr = [False] * len(self.symbols), False


def xyz(m):
    facts = m.pick(
        [f"charge={m.charge} mult={m.multiplicity}", f"{m.charge} {m.multiplicity} name"]
    )
    if not m.charge and m.multiplicity == 1:
        facts = m.pick(TITLES)
    ghost = m.pick(
        ["{s}-Bq", "@{s}", "ghost-{s}", "{s}_ghost", "Gh({s})", "{s}|ghost", "{s}*", "{s}_g"]
    )
    real = m.pick(["{s}", "{s}{n}", "{z}", "{s} 0", "{s} -2"])
    rows = m.rows(ghost, real, m.pick(["", "", "0.25 -0.1 0.3", "T T F"]))
    title = (
        m.unit("coordinates in bohr, ") + facts
        if "name" not in facts
        else facts + m.unit(" (bohr)")
    )
    return f"{len(m.symbols)}\n{title}\n{rows}\n{m.pick(['', 'END'])}"


def plain(m):
    rows = m.rows(
        m.pick(["X-{s}", "GHOST_{s}", "@{s}", "{s}:"]), m.pick(["{s}", "{s}_a", "{s} {z}.0"])
    )
    facts = m.pick(
        [f"{m.charge} {m.multiplicity}", f"charge {m.charge}\nmultiplicity={m.multiplicity}"]
    )
    return f"{m.pick(['', 'a title'])}\n{facts}\n{rows}\n{m.unit('units bohr')}"


def table(m):
    unit = m.unit("bohr", "Å")
    rows = (
        m.rows("ghost-{s}", after=f"{m.charge} {m.multiplicity}")
        .replace(" ", ",")
        .replace(",,", ",")
    )
    return f"atom,x ({unit}),y ({unit}),z ({unit}),total_charge,multiplicity\n{rows}"


def gaussian(m):
    code = m.pick(["", " 0", " -1", " -2"])
    ghost = m.pick(["{s}-Bq", "{s}(Znuc=0)", "{s}-Bq(Fragment=2)", "{s}(Iso=2, Znuc=0)"]) + code
    real = m.pick(["{s}", "{z}", "{s}(Fragment=1)", "{s}(Iso=2,Spin=2)", "{s}-XY--0.4"]) + code
    units = m.unit(
        m.pick(["units=au", "Units=(Deg, AU)", "Units(Bohr)"]), m.pick(["", "units=ang"])
    )
    facts = m.pick(["{} {}", "{},{} 0,1 0,1"]).format(m.charge, m.multiplicity)
    dummy = m.pick(["", "\nX 9.0 9.0 9.0"])
    return f"#p hf {units}\n\n{m.pick(TITLES[1:])}\n\n{facts}\n{m.rows(ghost, real)}{dummy}\n\n"


def orca(m):
    ghost, more = m.pick(
        [
            ("{s}:", ""),
            ("{s} :", ""),
            ("{s}(2):", ""),
            ("{s}(2)|Z = 0.0", ""),
            ("{s}(2)", "%geom GhostFrags {2} end end"),
        ]
    )
    rows = m.rows(ghost, "{s}(1)")
    if m.pick([True, False]):
        return f"! HF {m.unit('Bohrs')}\n{more}\n* xyz {m.charge} {m.multiplicity}\n{rows}\n*"
    facts = f"CTyp xyz\nCharge {m.charge}\nMult {m.multiplicity}\nUnits {m.unit('Bohrs', 'Angs')}"
    return f"! HF\n{more}\n%coords\n{facts}\ncoords\n{rows}\nend\nend"


def gamess(m):
    facts = f"ICHARG={m.charge}{m.pick([' ', chr(10)])}MULT={m.multiplicity} {m.unit('UNITS=BOHR')}"
    rows = m.rows("{s} -{z}.0", m.pick(["{s} {z}.0", "ATOM{n} {z}", "{n} {z}.0"]))
    rows = rows.replace("\n", m.pick(["\n", "\n S 1\n 1 0.5 1.0\n\n"]))
    return f" $CONTRL {facts} $END\n $DATA\n{m.pick(TITLES)}\nC1\n{rows}\n $END"


def donof(m):
    facts = f"MULT={m.multiplicity} ICHARG={m.charge} " + m.unit("UNITS='BOHR'")
    rows = m.rows("{s} -{z}.0", "{s} {z}.0")
    return f" &INPRUN {facts} /\n $DATA\n{m.pick(TITLES)}\ncc-pVDZ\n{rows}\n $END\n &NOFINP /"


def in_fragments(m):
    first, _, rest = m.rows("@{s}").partition("\n")
    return m.pick(
        [
            f"{m.charge} {m.multiplicity}\n{first}\n{rest}",
            f"{m.charge} {m.multiplicity}\n--\n{m.charge - 1} 1\n{first}\n--\n1 1\n{rest}",
            f"{m.charge + 1} 1\n{first}\n--\n-1 {m.multiplicity}\n{rest}",
        ]
    )


def psi4(m):
    return f"molecule m {{\n{in_fragments(m)}\n{m.unit('units au')}\nno_com\n}}\nenergy('scf')"


def qchem(m):
    return f"$molecule\n{in_fragments(m)}\n$end\n$rem\ninput_bohr {m.in_bohr}\n$end"


def nwchem(m):
    spin = m.pick([f"dft; mult {m.multiplicity}; end", f"scf\n nopen {m.multiplicity - 1}\nend"])
    rows = m.rows(m.pick(["bq{s}", "{s}|charge 0"]))
    return (
        f"charge {m.charge}\ngeometry {m.unit('units au')} noautoz\n{rows}\nend\n{spin}\ntask scf"
    )


def turbomole(m):
    m.only_real_in_angstrom()
    m.in_bohr = m.pick([True, False])
    rows = [
        f"{x} {y} {z} {s.lower()} {m.pick(['', 'f'])}"
        for s, (x, y, z) in zip(m.symbols, m.coordinates, strict=True)
    ]
    facts = f"$eht charge={m.charge} unpaired={m.multiplicity - 1}"
    return "\n".join([f"$coord {m.unit('', 'angs')}", *rows, facts, "$end"])


def pdb(m):
    m.only_real_in_angstrom()
    m.multiplicity, lines = 1, []
    for n, (s, (x, y, z)) in enumerate(zip(m.symbols, m.angstroms, strict=True), 1):
        charge = f"{abs(m.charge)}{'+' if m.charge > 0 else '-'}" if n == 1 and m.charge else ""
        place = f"{x:8.3f}{y:8.3f}{z:8.3f}"
        lines.append(
            f"HETATM{n:5}  X   MOL A   1    {place}  1.00  0.00{'':10}{s.upper():>2}{charge}"
        )
    return "\n".join([*lines, "END"])


def mol2(m):
    m.only_real_in_angstrom()
    m.multiplicity = 1
    rows = m.rows("", "{n} A{n}|{s} 1 MOL", f"{m.charge / len(m.symbols):.4f}")
    return (
        f"@<TRIPOS>MOLECULE\n{m.pick(TITLES)}\n{len(m.symbols)} 0\nSMALL\n\n@<TRIPOS>ATOM\n{rows}"
    )


def molfile(m):
    m.only_real_in_angstrom()
    rows = [
        f"{x:10.4f}{y:10.4f}{z:10.4f} {s:<3} 0  0  0  0  0 15"
        for s, (x, y, z) in zip(m.symbols, m.angstroms, strict=True)
    ]
    radical = [f"M  RAD  1   1   {m.multiplicity}"] * (m.multiplicity > 1)
    head = [m.pick(TITLES), "  test      3D", "", f"{len(rows):3}  0  0 V2000"]
    return "\n".join([*head, *rows, f"M  CHG  1   1{m.charge:4}", *radical, "M  END"])


def extended_xyz(m):
    facts = f"charge={m.charge} multiplicity={m.multiplicity} {m.unit('units=bohr')}"
    rows = m.rows("ghost-{s}", after="0.1 -0.2 0.3")
    return (
        f"{len(m.symbols)}\nProperties=species:S:1:pos:R:3:forces:R:3 energy=-1.5 {facts}\n{rows}"
    )


def v3000(m):
    m.only_real_in_angstrom()
    rows = m.rows("", "M  V30 {n} {s}", "0 VAL=-1").split("\n")
    rows[0] += f" CHG={m.charge}" + f" RAD={m.multiplicity}" * (m.multiplicity > 1)
    head = [m.pick(TITLES), "  test      3D", "", "  0  0  0 V3000", "M  V30 BEGIN ATOM"]
    return "\n".join([*head, *rows, "M  V30 END ATOM", "M  V30 END CTAB", "M  END"])


def z_matrix(m):
    """Draws internal coordinates of its own, and has PySCF place them."""
    m.symbols, m.ghosts = m.symbols[:3], m.ghosts[:3]
    first, second, angle = m.pick([1.1, 1.25]), m.pick([1.0, 1.3]), m.pick([95.0, 120.5])
    placed = gto.from_zmatrix(f"H\nH 1 {first}\nH 1 {second} 2 {angle}")
    m.angstroms = np.array([at for _, at in placed]) * (nist.BOHR if m.in_bohr else 1)
    protons = sum(elements.charge(s) for s, g in zip(m.symbols, m.ghosts, strict=True) if not g)
    m.charge = -(protons % 2)
    a, b, c = (s + m.pick(["-Bq", ":"]) * g for s, g in zip(m.symbols, m.ghosts, strict=True))
    rows = f"{a}\n{b} 1 r\n{c} 1 {second} 2 {angle}\nr = {first}"
    return f"{m.charge} {m.multiplicity}\n{rows}\nunits {m.unit('bohr', 'angstrom')}"


def random_sample(rng):
    count = rng.randint(3, 6)
    places = rng.sample(list(itertools.product((0, 1), repeat=3)), count)
    angstroms = (
        1.2 * np.array(places) + [[rng.uniform(-0.1, 0.1) for _ in "xyz"] for _ in places]
    ).round(3)
    symbols = rng.choices(["H", "He", "Li", "C", "N", "O", "F", "Cl"], k=count)
    ghosts = [index > 1 and rng.random() < 0.3 for index in range(count)]
    protons = sum(elements.charge(s) for s, ghost in zip(symbols, ghosts, strict=True) if not ghost)
    charge = rng.choice([-1, 1] if protons % 2 else [0, 0, -2])
    multiplicity, in_bohr = rng.choice([1, 1, 1, 3]), rng.random() < 0.4
    return Sample(symbols, ghosts, angstroms, charge, multiplicity, in_bohr, rng.choice)


@pytest.mark.parametrize(
    "write",
    [
        xyz,
        plain,
        table,
        gaussian,
        orca,
        gamess,
        donof,
        psi4,
        qchem,
        nwchem,
        turbomole,
        pdb,
        mol2,
        molfile,
        extended_xyz,
        v3000,
        z_matrix,
    ],
    ids=lambda write: write.__name__,
)
@pytest.mark.slow
def test_the_same_system_or_a_refusal(write):
    read = 0
    for seed in range(60):
        sample = random_sample(random.Random(seed))
        text = sample.pick([str, str, str.upper])(write(sample)).replace(
            "\n", sample.pick(["\n", "\r\n"])
        )
        try:
            mol = read_system(text, "3-21g").system
        except InputError:
            continue
        read += 1
        labels = [
            f"GHOST-{s}" if ghost else s
            for s, ghost in zip(sample.symbols, sample.ghosts, strict=True)
        ]
        assert (mol.elements, mol.charge, mol.spin + 1) == (
            labels,
            sample.charge,
            sample.multiplicity,
        ), text
        found, expected = mol.atom_coords("angstrom"), sample.angstroms
        if write is z_matrix:  # It fixes no frame.
            found, expected = pdist(found), pdist(expected)
        assert found == pytest.approx(expected, abs=1e-6), text
    assert read >= (15 if write in (xyz, plain) else 30)


@pytest.mark.parametrize("oddity", ["", "ISYM=1,", "UHF=.FALSE.,", "SYMLZ=0,1,-1,", "IGENERAL=1,"])
def test_the_same_integrals_or_a_refusal(oddity):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        core = rng.normal(size=(3, 3))
        model = ModelSystem(
            "", 2 + 2 * (seed % 2), core + core.T, rng.normal(size=21), rng.normal()
        )
        text = fcidump.write(model).replace("MS2", oddity + "MS2")
        if oddity.startswith(("SYMLZ", "IGENERAL")):
            with pytest.raises(InputError, match=oddity[:5]):
                read_system(text)
        else:
            assert fingerprint(read_system(text).system) == fingerprint(model)
