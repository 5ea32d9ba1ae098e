"""What the next run will be: the state behind the sidebar and the URL."""

import difflib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import param

from ...driver.faster_settings import Shortcut, shortcut
from ...driver.timing import LONG_RUN
from ...errors import InputError, quoted
from ...settings import OPTIONS, Settings
from ...settings.kinds import Named
from ...system.basis import basis_name
from ...system.geometry import Geometry, unit_named
from ...system.hamiltonian import System
from ...system.identity import state_name
from ...system.model import ModelSystem
from ...system.molecule import Parsed, parse, read_system
from ...system.presets import PRESETS, preset_name
from ...system.reading import Reading
from ...system.spin import spin_name
from ..server.host import Host, Request

CUSTOM = "custom"
OPENING = {"hessian": "cheap-bfgs"}
IN_FRONT = ("functional", "alpha", "parameters", "hessian", "epsilon")  # The rest: under Advanced.
SYSTEM_FIELDS = ("molecule", "geometry", "basis", "charge", "multiplicity", "unit")
_UNSTATED = dict.fromkeys(("charge", "multiplicity", "unit"))
_AUTO = {"spectrum": "auto"}
_LONGEST_IN_URL = 1500


class Form(param.Parameterized):
    molecule = param.String("H2O", doc="A preset's name, or CUSTOM for `geometry`.")
    geometry = param.String("")
    basis = param.String("cc-pvdz")
    charge = param.Integer(None, allow_None=True)
    multiplicity = param.Integer(None, allow_None=True)
    unit = param.String(None, allow_None=True)
    spectrum = param.String("auto", doc="As in Settings, or 'auto': counted as time allows.")

    request = param.Parameter(None, doc="What Run would start, or None.")
    problem = param.String("", doc="Why there is no request.")
    editing = param.Boolean(False, doc="Whether typed geometry is waiting to be applied.")
    notice = param.String("", doc="Something to tell the user that does not prevent a run.")

    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host = host
        self.settings = Settings(**OPENING)
        self.reading: Reading | None = None
        self._read = lru_cache(maxsize=1)(read_system)
        self._parsed: Parsed | None = None
        self._refusal = ""
        self.change()

    @property
    def system(self) -> System | None:
        return self.reading.system if self.reading else None

    @property
    def name_shown(self) -> str:
        if self.system is None:
            return str(self.molecule)
        if self.molecule == CUSTOM or (self.charge and not isinstance(self.system, ModelSystem)):
            return state_name(self.system)
        spin = abs(self.system.spin) + 1
        is_usual = spin == PRESETS[self.molecule].multiplicity
        return self.molecule if is_usual else f"{self.molecule} {spin_name(spin)}"

    @property
    def text(self) -> str:
        """The system as text that can be edited."""
        return self.geometry if self.molecule == CUSTOM else PRESETS[self.molecule].editable

    def change(self, **values: Any) -> None:
        """Set fields and settings by name. A value out of range is refused and nothing changes."""
        own = {k: values.pop(k) for k in (*SYSTEM_FIELDS, "spectrum") if k in values}
        try:
            settings, notes = _workable(self.settings.replace(**values))
        except InputError as error:
            self.notice = str(error)
            self.param.trigger("request")
            return
        if own.get("molecule") in PRESETS:
            own = {"basis": PRESETS[own["molecule"]].basis} | _UNSTATED | own
        with param.parameterized.batch_call_watchers(self):
            self.param.update(**own)
            self.settings = settings
            self._read_system()
            self.notice = " ".join([*notes, *(self.reading.doubts if self.reading else ())]).strip()
            try:
                self.request = self._request()
                self.problem = ""
            except InputError as error:
                self.request = None
                self.problem = str(error)
        self.param.trigger("request")

    @property
    def shortcut(self) -> Shortcut | None:
        """For a long run, a change that would make it short."""
        request = self.request
        if request is None or request.plan.seconds <= LONG_RUN:
            return None
        return shortcut(request.system, request.settings)

    def upload(self, file: bytes | Parsed | InputError) -> None:
        """Take a file, or what came of reading it. If it is refused, nothing changes."""
        try:
            if isinstance(file, InputError):
                raise file
            parsed = file if isinstance(file, Parsed) else parse(file)
            unit = self._unit_for(parsed)
        except InputError as error:
            self.notice = f"The file was not used. {error}"
        else:
            self._take(parsed, _UNSTATED | {"unit": unit})

    def _unit_for(self, parsed: Parsed) -> str | None:
        """The form's unit, if the file cannot be read without it. Raises if that does not help."""
        try:
            self._read(parsed, self.basis, None, None, None)
        except InputError:
            if self.unit is None:
                raise
            self._read(parsed, self.basis, None, self.unit, None)
            return str(self.unit)
        return None

    def edit(self, text: str) -> None:
        """Take typed geometry. What it newly states overrules what was chosen for the last."""
        try:
            parsed = parse(text)
        except InputError:
            self.change(molecule=CUSTOM, geometry=text)
            return
        before = self._parsed if self.molecule == CUSTOM else None
        is_another = _atoms(before) != _atoms(parsed)
        stated = [
            name
            for name in _UNSTATED
            if (value := _stated(parsed, name)) is not None
            and (is_another or value != _stated(before, name))
        ]
        if is_another and {"charge", "multiplicity"} & set(stated):  # Each depends on the other.
            stated = ["charge", "multiplicity", *stated]
        self._take(parsed, dict.fromkeys(stated))

    def _take(self, parsed: Parsed, fields: Mapping[str, Any]) -> None:
        dropped = [name for name, value in fields.items() if getattr(self, name) != value]
        self._parsed = parsed
        self.change(molecule=CUSTOM, geometry=parsed.text, **fields)
        if dropped:
            chosen = " and ".join(dropped)
            self.notice = f"Back at Auto for the new molecule: {chosen}. {self.notice}".strip()

    @property
    def advanced(self) -> dict[str, Any]:
        """The settings under Advanced that are not at their defaults, and have an effect."""
        changed = self.settings.changed().items()
        return {k: v for k, v in changed if k not in IN_FRONT and not self.settings.why_unused(k)}

    def reset_advanced(self) -> None:
        self.change(**{k: kind.default for k, kind in OPTIONS.items() if k not in IN_FRONT} | _AUTO)

    def _read_system(self) -> None:
        self.reading = None
        try:
            if self.molecule == CUSTOM and (not self._parsed or self._parsed.text != self.geometry):
                self._parsed = parse(self.geometry)
            source = self._parsed if self.molecule == CUSTOM else self.molecule
            self.reading = self._read(source, self.basis, self.charge, self.unit, self.multiplicity)
        except InputError as error:
            self._refusal = str(error)

    def _request(self) -> Request:
        if self.system is None:
            raise InputError(self._refusal)
        return self.host.request(self.name_shown, self.system, self.settings, self.spectrum)

    def adopt(
        self,
        source: str,
        basis: str | None,
        settings: Settings,
        charge: int | None = None,
        multiplicity: int | None = None,
    ) -> None:
        """Show another run's set-up. `source` is a preset's name or geometry text."""
        system = (
            {"molecule": source} if source in PRESETS else {"molecule": CUSTOM, "geometry": source}
        )
        values = (
            settings.to_dict()
            | system
            | {"spectrum": "auto", "charge": charge, "multiplicity": multiplicity, "unit": None}
        )
        self.change(**values | ({"basis": basis} if basis else {}))

    def to_query(self) -> dict[str, str]:
        """What differs from the opening page."""
        usual = Settings(**OPENING).to_dict()
        query = {k: v for k, v in self.settings.to_dict().items() if v != usual[k]}
        preset = PRESETS.get(self.molecule)
        usual = {"molecule": "H2O", "basis": preset.basis if preset else None, "spectrum": "auto"}
        own = {
            k: getattr(self, k)
            for k in (*SYSTEM_FIELDS, "spectrum")
            if getattr(self, k) != usual.get(k)
        }
        if preset or len(self.geometry) > _LONGEST_IN_URL:
            own.pop("geometry")
        keeps_case = (*SYSTEM_FIELDS, "parameters")
        return {k: str(v) if k in keeps_case else str(v).lower() for k, v in (own | query).items()}

    def from_query(
        self, query: Mapping[str, str], complaints: Sequence[str] = (), also: Sequence[str] = ()
    ) -> None:
        """Become what a link says. What is wrong in it is named, and the rest still applies.

        `complaints` are about its other parts, whose names are `also`.
        """
        values: dict[str, Any] = {}
        complaints = list(complaints)
        for name, text in sorted(query.items(), key=lambda item: item[0] != "recipe"):
            try:
                values |= _from_link(name, text, also)
            except InputError as error:
                complaints.append(str(error))
        if "geometry" in values:
            values["molecule"] = CUSTOM
        opening = {"molecule": self.param.molecule.default, **_UNSTATED}
        if values.get("molecule") == CUSTOM:
            opening["basis"] = self.param.basis.default
        self.change(**Settings(**OPENING).to_dict() | opening | {"spectrum": "auto"} | values)
        if complaints:
            self.notice = "Part of the link was ignored. " + " ".join(complaints[:3])


def _atoms(parsed: Parsed | None) -> object:
    return getattr(parsed.found, "symbols", None) if parsed else None


def _stated(parsed: Parsed | None, name: str) -> object:
    """The charge, multiplicity or unit that a geometry's text gives, if any."""
    if parsed is None or not isinstance(parsed.found, Geometry):
        return None
    stated = getattr(parsed.found, name)
    return stated.value if stated else None


def _from_link(name: str, text: str, also: Sequence[str]) -> dict[str, Any]:
    if name == "molecule" and text != CUSTOM:
        if preset := preset_name(text):
            return {name: preset}
        read_system(text)
        return {"geometry": text}
    if name == "recipe":
        return Settings.named(text.lower()).changed()
    if name == "basis":
        return {name: basis_name(text)}
    if name == "unit":
        return {name: unit_named(text)}
    if name in ("charge", "multiplicity"):
        with suppress(ValueError):
            return {name: int(text)}
        raise InputError(f"The {name} must be a whole number.")
    if name in ("molecule", "geometry") or (name, text) == ("spectrum", "auto"):
        return {name: text}
    if name not in OPTIONS:
        near = difflib.get_close_matches(name, [*OPTIONS, *SYSTEM_FIELDS, "recipe", *also], 1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        raise InputError(f"Unknown name {quoted(name)}.{hint}")
    return {name: getattr(Settings.from_text({name: text}), name)}


def _workable(settings: Settings) -> tuple[Settings, list[str]]:
    """Put each choice that the others rule out back to its default, and say so."""
    notes = []
    try:
        settings.check_parameters()
    except InputError as error:
        notes.append(str(error))
        settings = settings.without_foreign_parameters()
    for name, kind in OPTIONS.items():
        if isinstance(kind, Named) and (needs := settings.lacks(name, getattr(settings, name))):
            before = settings.choice(name).label
            settings = settings.replace(**{name: kind.default})
            notes.append(
                f"Switched to {settings.choice(name).label}: {before} is only for {needs}."
            )
    return settings, notes
