"""What a reader skips is either known to be harmless or named, and no atom is lost in silence."""

import pytest

from rdmft_core import InputError, Settings, molecule, solve
from rdmft_core.system.molecule import parse, read_system

from support import DATA

FOLDER = DATA / "oddities"
WATER = "O 0 0 0.117\nH 0 0.757 -0.469\nH 0 -0.757 -0.469"
NUCLEI = WATER.replace("O", "O 8.0").replace("H", "H 1.0")
LIH = (FOLDER / "fcidump-fock.fcidump").read_text()


def gaussian(route="", after=""):
    return f"%mem=1GB\n#p hf/6-31g(d) {route}\n\nwater\n\n0 1\n{WATER}\n\n{after}\n"


def orca(before="", after=""):
    return f"! HF def2-SVP\n{before}\n* xyz 0 1\n{WATER}\n*\n{after}\n"


def gamess(control="", groups=""):
    return f" $CONTRL SCFTYP=RHF {control} $END\n{groups}\n $DATA\nwater\nC1\n{NUCLEI}\n $END\n"


def donof(options="", groups=""):
    return f" &INPRUN {options} /\n $DATA\nwater\ncc-pVDZ\n{NUCLEI}\n $END\n{groups}\n &NOFINP /\n"


def qchem(rem="", after=""):
    return f"$molecule\n0 1\n{WATER}\n$end\n$rem\nmethod hf\n{rem}\n$end\n{after}\n"


def nwchem(after=""):
    return f"start job\ngeometry\n{WATER}\nend\n{after}\ntask scf\n"


def psi4(after=""):
    return f"memory 2 GB\nmolecule h2o {{\n0 1\n{WATER}\n}}\n{after}\nenergy('scf')\n"


def turbomole(after=""):
    return f"$coord\n0 0 0.22 o\n0 1.43 -0.89 h\n0 -1.43 -0.89 h\n{after}\n$end\n"


def fcidump(entries):
    return LIH.replace("ISYM=1,", f"ISYM=1, {entries}")


def sample(name):
    return (FOLDER / name).read_text()


def doubts(text):
    return " ".join(read_system(text, "sto-3g").doubts)


ORDINARY = [
    gaussian("out=wfn freq=(temperature=300) gfoldprint denfit", "a.wfn"),
    qchem("omega 300\nlrc_dft true\nresp_charges true"),
    gaussian("opt freq=noraman scf=(tight, maxcycle=200) int=ultrafine nosymm pop=full"),
    gaussian("Opt = (TS,CalcFC,NoEigenTest) Integral(Grid=UltraFine) EmpiricalDispersion=GD3BJ"),
    gaussian("UB3LYP/6-311++G(2df,2pd) guess=mix, stable=opt 5D 7F iop(6/7=3) gfinput"),
    gaussian("CCSD(T,Full)/aug-cc-pV(T+d)Z wB97XD/def2TZVP M062X CAM-B3LYP PBE1PBE CASSCF(4,4)"),
    gaussian("geom=connectivity opt=modredundant", "1 2 1.0 3 1.0\n2\n3\n\nB 1 2 1.0 F\n1 2 3 F"),
    gaussian("mp2/gen", "O H 0\nS 1 1.00 0.000\n0.5 1.0\n****"),
    "%NProcShared=8\n%chk=/scratch/a.chk\n" + gaussian("td=(nstates=5) output=wfn", "a.wfn"),
    orca("! RKS B3LYP D3BJ def2/J RIJCOSX TightSCF Opt NumFreq DefGrid3 PAL4 LargePrint"),
    orca("!DLPNO-CCSD(T) cc-pVTZ cc-pVTZ/C 6-31G(d,p) def2-SV(P) r2SCAN-3c NoFrozenCore # CPCM"),
    orca('%maxcore 2000\n%pal nprocs 4 end\n% scf\n MaxIter 200\n TolE 1e-8\nend\n%base "a%b"'),
    orca("%scf Convergence Tight Guess PModel\n DIIS MaxIt 5 end\n SOSCFStart=0.002 end"),
    orca("%geom\n Constraints\n {B 0 1 1.0 C}\n end\n Scan B 0 1 = 1.0, 2.0, 5 end\nend"),
    orca(after="%output Print[P_MOs] 1 end\n%casscf nel 4 norb 4 mult 1,3 nroots 2,1 end"),
    orca('%basis\n NewGTO H "def2-TZVP" end\nend\n%scf EField 0.0, 0.0, 0.0 end'),
    gamess("RUNTYP=OPTIMIZE MAXIT=50\n ISPHER=1 RELWFN=NONE", " $SYSTEM MWORDS=100 $END"),
    gamess("", " $BASIS GBASIS=N31 NGAUSS=6 $END $SCF DIRSCF=.TRUE. $END\na remark\n! $PCM $END"),
    gamess().replace("water", "water for $five"),
    donof("RUNTYP='ENERGY' MULT=1 ERITYP='FULL' EVEC=0.0,0.0,0.0d0").replace("P /", "P IPNOF=8 /"),
    qchem("JOBTYPE = opt\nbasis 6-31G*\nMEM_TOTAL 2000\nscf_convergence 8\nmax_scf_cycles 99"),
    qchem("solvent_method none\nsym_ignore true", "$comment\nwith no $pcm\n$end\na remark"),
    nwchem('title "a job"\nmemory 1 gb\necho\nbasis spherical\n * library cc-pvdz\nend'),
    nwchem("dft\n xc b3lyp\n grid fine\n convergence energy 1e-8\nend\ntask dft optimize"),
    nwchem("scf; rhf; thresh 1e-8; end\ndriver; tight; end\nproperty; efield; end\ntask ccsd(t)"),
    psi4("set {\n basis cc-pVDZ\n scf_type df\n e_convergence 1e-8\n}\nset scf maxiter 100"),
    psi4("set_num_threads(4)\ne, wfn = optimize('ccsd(t)', return_wfn=True)\nprint(e)"),
    psi4("psi4.set_options({'basis': 'sto-3g', 'perturb_h': False})\nset reference=uhf"),
    psi4("basis {\n assign cc-pvdz\n assign O sto-3g\n}\nfor r in 1.0, 1.1, 1.2:\n    x = 2 * r"),
    turbomole("$scfconv 7\n$dft\n functional b3-lyp\n$atoms\no 1 \\\n basis =o def2-SVP\n$rij"),
    fcidump("ORBENERGY=1,2,3,4,5,6, ST=0, ! NORB=2 a/b\n"),
    "# a/b\n\n! c\n" + LIH.replace("\n 0.99", " ! d\n 0.99"),
]
NAMED = [
    (orca("%scf FlipSpin 0\n FinalMs 0 end"), "'flipspin'"),
    (turbomole("$atoms\nh 2 \\\n charge=0"), "'charge'"),
    (gaussian("SCRF = (PCM, Solvent=Water)"), "'scrf'"),
    (gaussian("opt,Field=X+10"), "'field'"),
    (gaussian("\ncharge", "0 0 3 0.5"), "'charge'"),
    (gaussian("freq=ReadIsotopes"), "'readisotopes' in freq"),
    (gaussian("Int(Grid=Fine, DKH)"), "'dkh' in int"),
    (gaussian("pseudo=read"), "'pseudo'"),
    (gaussian("IOp(3/107=0040000000)"), "'3/107'"),
    (gaussian("oniom(hf/sto-3g:uff)"), "'oniom'"),
    (gaussian(after="--Link1--\n# hf geom=allcheck scrf\n"), "'scrf'"),
    (gaussian(after="--Link1--\n# hf geom=check\n\nion\n\n1 2\n"), "charge and spin on line 16"),
    (orca("! CPCM(Water)"), "'cpcm(water)'"),
    (orca("  !ZORA"), "'zora'"),
    (orca("! Opt # fast # DKH2"), "'dkh2'"),
    (orca("! QM/PBEh-3c"), "'qm/pbeh-3c'"),
    (orca("%scf maxiter 9 EField 0,0,0.1 end"), "'efield' in %scf"),
    (orca("%scf\n EField\n 0,0,0.1\nend"), "'efield' in %scf"),
    (orca("%scf DIIS MaxIt 5 end SmearTemp 5000 end"), "'smeartemp'"),
    (orca("%pal nprocs 2 end %  CPCM epsilon 80 end"), "'%cpcm'"),
    (orca(after="%rel method dkh end"), "'%rel'"),
    (orca('%basis NewECP O "sdd" end end'), "'newecp'"),
    (orca("%geom Potentials {C 0 1 1.0} end end"), "'potentials'"),
    (orca(after="$new_job\n! SMD\n* xyzfile 0 1"), "'smd'"),
    (orca(after="pointcharges a.pc"), "is ignored"),
    (gamess("RELWFN=DK"), "'relwfn' in $contrl"),
    (gamess("", " $SYSTEM MWORDS=1 $END $efield evec(1)=0.1 $end"), "'$efield'"),
    (gamess("", " $MASS AMASS(2)=2.014 $END"), "'$mass'"),
    (donof("EVEC = 0.0, 0.0,\n 0.01"), "'evec'"),
    (donof("IHUB=1"), "'ihub'"),
    (donof("", " $ECP\n $END"), "'$ecp'"),
    (qchem("SOLVENT_METHOD = PCM"), "'solvent_method' in $rem"),
    (qchem("rel_x2c 1"), "'rel_x2c'"),
    (qchem(after="$ external_charges\n0 0 3 1\n$end"), "'$external_charges'"),
    (qchem(after="$never_heard_of\n$end"), "'$never_heard_of'"),
    (qchem(after="@@@\n$molecule\n1 2\nread\n$end"), "charge and spin"),
    (nwchem("cosmo\n dielec 78\nend"), "'cosmo'"),
    (nwchem("bq units au\n 0 0 3 0.5\nend"), "'bq'"),
    (nwchem("relativistic; zora on; end"), "'relativistic'"),
    (nwchem("dft\n smear 0.01\nend"), "'smear'"),
    (nwchem("freq\n mass H 2.014\nend"), "'mass'"),
    (nwchem("set dft:efield 0.1"), "'dft:efield'"),
    (nwchem("task qmmm dft"), "'qmmm'"),
    (psi4("set perturb_h true"), "'perturb_h'"),
    (psi4("set scf relativistic x2c"), "'relativistic'"),
    (psi4("set scf {\n maxiter 9\n pcm true }"), "'pcm'"),
    (psi4("pcm = {\n Units = Angstrom\n}"), "'pcm'"),
    (psi4("set_options({'basis': 'sto-3g',\n 'DDX': True})"), "'ddx'"),
    (psi4("core.set_local_option('scf', 'perturb_h', True)"), "'perturb_h'"),
    (psi4("core.set_global_option('perturb_dipole', [0, 0, 1])"), "'perturb_dipole'"),
    (psi4("energy('scf',\n  external_potentials=np.array(q))"), "'external_potentials'"),
    (psi4("field = QMMM()"), "'qmmm'"),
    (turbomole("$point_charges\n0 0 3 1"), "'$point_charges'"),
    (turbomole("$atoms\nh 2-3 \\\n mass =2.014"), "'mass' in $atoms"),
    (fcidump("OMEGA=0.4,"), "'omega' in the header"),
    (sample("mol2.mol2") + "\n@<TRIPOS>EXTENSION_POINT\n", "extension_point"),
    (sample("pdb.pdb").replace("END", "MTRIX1   1 -1.0 0.0 0.0\nEND"), "'mtrix1'"),
    (
        (DATA / "inputs" / "water-v3000.mol")
        .read_text()
        .replace("END CTAB", "BEGIN SGROUP\nM  V30 1 SRU 0\nM  V30 END SGROUP\nM  V30 END CTAB"),
        "'sru'",
    ),
]


@pytest.mark.parametrize("text", ORDINARY, ids=range(len(ORDINARY)))
@pytest.mark.parametrize("case", [str, str.upper])
def test_an_ordinary_input_draws_no_warning(text, case):
    assert doubts(case(text)) == ""


@pytest.mark.parametrize(("text", "name"), NAMED, ids=[name for _, name in NAMED])
@pytest.mark.parametrize("case", [str, str.upper])
def test_what_is_not_known_to_be_harmless_is_named(text, name, case):
    assert name in doubts(case(text))


def test_many_warnings_are_counted():
    text = orca("! " + " ".join(f"unknown{number}" for number in range(50)))
    assert doubts(text).endswith("30 more warnings are not shown.")


HELIUM = "He 0 0 3"
WITH_HELIUM = [
    gaussian(after=HELIUM),
    gaussian().replace("0 1\n", "0 1 2 0 0 3\n"),
    gaussian().replace("water\n", f"{HELIUM}\n"),
    orca().replace("xyz 0 1", f"xyz 0 1 {HELIUM}"),
    orca(after=HELIUM),
    orca(f"%maxcore 100\n{HELIUM}"),
    f"%coords\ncharge 0\nmult 1\ncoords {HELIUM}\n{WATER}\nend\nend",
    gamess() + "He 2.0 0 0 3",
    gamess().replace("C1\n", "C1\nS 0 0 3\n"),
    donof().replace("water\ncc-pVDZ", "He 2.0 0 0 3"),
    qchem(after=HELIUM),
    qchem().replace("$molecule\n0 1", f"$molecule {HELIUM}"),
    qchem().replace("\n$end", f"\n-- {HELIUM}\n$end", 1),
    nwchem().replace("end", f"end {HELIUM}"),
    nwchem(f"basis\n{HELIUM}\nend"),
    psi4().replace("}", f"}} {HELIUM}"),
    psi4().replace("}", f"no_com {HELIUM}\n}}"),
    turbomole("$user-defined bonds\n0 0 6 he"),
    turbomole().replace("$coord", "$coord bohr 0 0 6 he"),
    f"{WATER}\nsymmetry c1 {HELIUM}",
]


@pytest.mark.parametrize("text", WITH_HELIUM, ids=range(len(WITH_HELIUM)))
def test_an_atom_out_of_place_is_read_or_named_or_refused(text):
    try:
        parsed = parse(text)
    except InputError:
        return
    assert len(parsed.found.symbols) == 4 or "looks like an atom" in " ".join(parsed.doubts)


@pytest.mark.parametrize(
    ("write", "separator"),
    [(gaussian, "--Link1--"), (orca, "$new_job"), (qchem, "@@@"), (nwchem, ""), (psi4, "")],
)
def test_jobs_are_read_if_they_share_their_geometry(write, separator):
    first = f"{write()}{separator}\n"
    assert doubts(first + write().replace("0.117", "0.1170")) == ""
    with pytest.raises(InputError, match="2 geometries that differ"):
        parse(first + write().replace("0.117", "0.118"))


def test_jobs_that_differ_in_unit_or_charge_are_refused():
    with pytest.raises(InputError, match="geometries that differ"):
        parse(qchem() + "@@@\n" + qchem("input_bohr true"))
    with pytest.raises(InputError, match="differ in charge"):
        parse(orca() + "$new_job\n" + orca().replace("xyz 0 1", "xyz 1 2"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (orca("%paras r = 1, 2, 5 end").replace("0.117", "{r}"), "parameters"),
        ("lithium hydride\n" + LIH, "FCIDUMP has text above &FCI"),
        (fcidump("III=1,"), "'III' is not understood"),
    ],
    ids=range(3),
)
def test_a_refusal_names_the_real_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@pytest.mark.parametrize("name", ["fcidump-fock.fcidump", "fcidump-comment.fcidump"])
def test_orbital_energies_and_comments_change_no_integral(name):
    result = solve(molecule(FOLDER / name), Settings(functional="hf"))
    assert result.energy == pytest.approx(-7.86186477, abs=1e-7)
