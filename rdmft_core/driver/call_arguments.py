"""Names in place of molecules, and keywords in place of `Settings`."""

from typing import Any, TypeVar

from ..errors import InputError
from ..settings import Settings
from ..system.hamiltonian import System
from ..system.molecule import molecule

Given = TypeVar("Given")
_OF_THE_MOLECULE = ("basis", "charge", "multiplicity")


def named_system(
    system: Given | str, values: dict[str, Any]
) -> tuple[Given | System, dict[str, Any]]:
    """The system, and those of the keywords `values` that are left for its settings."""
    own = {name: values[name] for name in _OF_THE_MOLECULE if name in values}
    rest = {name: value for name, value in values.items() if name not in own}
    if isinstance(system, str):
        return molecule(system, **own), rest
    if own:
        raise InputError(
            f"{next(iter(own))}= goes only with a molecule's name, such as 'H2O'. "
            "This system has its own: give it to molecule() instead."
        )
    return system, rest


def checked(settings: Settings | None, **values: Any) -> Settings:
    """A caller's settings, or the defaults, with `values` in place, as a read-only copy."""
    settings = (settings or Settings()).replace(**values).frozen()
    settings.check()
    return settings
