"""Systems that can be asked for by name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    title: str
    text: str
    basis: str = "cc-pvdz"
    unit: str = "angstrom"
    multiplicity: int = 1

    @property
    def editable(self) -> str:
        """The same system as text that a user can change."""
        lines = self.text.split("; ")
        if len(lines) > 1:
            lines.append(f"units {self.unit}")
        if self.multiplicity > 1:
            lines.append(f"multiplicity {self.multiplicity}")
        return "\n".join(lines)


PRESETS = {
    "H2": Preset("hydrogen", "H 0 0 0; H 0 0 0.7414"),
    "H2-stretched": Preset("hydrogen at 3 Å", "H 0 0 0; H 0 0 3.0"),
    "LiH": Preset("lithium hydride", "Li 0 0 0; H 0 0 1.5949"),
    "H2O": Preset("water", "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"),
    "CH4": Preset(
        "methane",
        "C 0 0 0; H 0.6276 0.6276 0.6276; H -0.6276 -0.6276 0.6276; H -0.6276 0.6276 -0.6276; "
        "H 0.6276 -0.6276 -0.6276",
    ),
    "HF": Preset("hydrogen fluoride", "F 0 0 0; H 0 0 1.73", "cc-pvtz", "bohr"),
    "CH3OH": Preset(
        "methanol",
        "C -0.0461 0.6544 0; O -0.0461 -0.7454 0; H -1.0790 0.9733 0; H 0.4391 1.0621 0.8836; "
        "H 0.4391 1.0621 -0.8836; H 0.8462 -1.0606 0",
    ),
    "C2H6": Preset(
        "ethane",
        "C 0 0 0.768; C 0 0 -0.768; H -1.0192 0 1.1573; H 0.5096 0.8826 1.1573; "
        "H 0.5096 -0.8826 1.1573; H 1.0192 0 -1.1573; H -0.5096 -0.8826 -1.1573; "
        "H -0.5096 0.8826 -1.1573",
    ),
    "N2": Preset("nitrogen", "N 0 0 -1.037; N 0 0 1.037", "cc-pvtz", "bohr"),
    "N2-4Re": Preset("nitrogen at 4 Rₑ", "N 0 0 -4.148; N 0 0 4.148", "cc-pvtz", "bohr"),
    "N2-8Re": Preset("nitrogen at 8 Rₑ", "N 0 0 -8.296; N 0 0 8.296", "cc-pvtz", "bohr"),
    "C2H5OH": Preset(
        "ethanol",
        "C 1.1879 -0.3829 0; C 0 0.5526 0; O -1.1867 -0.2472 0; H -1.9237 0.385 0; "
        "H 2.0985 0.2306 0; H 1.1184 -1.0093 0.8869; H 1.1184 -1.0093 -0.8869; "
        "H -0.0227 1.1812 0.8852; H -0.0227 1.1812 -0.8852",
    ),
    "C3H8": Preset(
        "propane",
        "C 0 0 0.5859; C 0 1.2729 -0.2599; C 0 -1.2729 -0.2599; H 0.87 0 1.238; "
        "H -0.87 0 1.238; H 0 2.1618 0.3635; H 0 -2.1618 0.3635; H 0.877 1.317 -0.8999; "
        "H -0.877 1.317 -0.8999; H -0.877 -1.317 -0.8999; H 0.877 -1.317 -0.8999",
    ),
    "C6H6": Preset(
        "benzene",
        "C 1.397 0 0; C 0.6985 1.209837 0; C -0.6985 1.209837 0; C -1.397 0 0; "
        "C -0.6985 -1.209837 0; C 0.6985 -1.209837 0; H 2.481 0 0; H 1.2405 2.148609 0; "
        "H -1.2405 2.148609 0; H -2.481 0 0; H -1.2405 -2.148609 0; H 1.2405 -2.148609 0",
    ),
    "H": Preset("hydrogen atom", "H 0 0 0", multiplicity=2),
    "Li": Preset("lithium atom", "Li 0 0 0", multiplicity=2),
    "C": Preset("carbon atom", "C 0 0 0", multiplicity=3),
    "N": Preset("nitrogen atom", "N 0 0 0", multiplicity=4),
    "O": Preset("oxygen atom", "O 0 0 0", multiplicity=3),
    "OH": Preset("hydroxyl", "O 0 0 0; H 0 0 0.9697", multiplicity=2),
    "CH3": Preset(
        "methyl",
        "C 0 0 0; H 1.079 0 0; H -0.5395 0.934441 0; H -0.5395 -0.934441 0",
        multiplicity=2,
    ),
    "CH2": Preset("methylene", "C 0 0 0; H 0 0.9892 0.4208; H 0 -0.9892 0.4208", multiplicity=3),
    "O2": Preset("oxygen", "O 0 0 0; O 0 0 1.2075", multiplicity=3),
    "Hubbard-chain": Preset("6-site chain", "Hubbard chain sites=6 U=4 t=1"),
    "Hubbard-ring": Preset("6-site ring", "Hubbard ring sites=6 U=4 t=1"),
}


def preset_name(text: str) -> str | None:
    """The preset that `text` names, by formula or in words, in any letter case."""
    wanted = text.strip().lower()
    return next((k for k, p in PRESETS.items() if wanted in (k.lower(), p.title.lower())), None)
