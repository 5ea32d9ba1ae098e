"""What completion and help show of `Settings`. It is read anew each time, for added choices."""

import inspect
import textwrap
from typing import Any, Literal

import param

from .kinds import Count, LibraryName, Named, Numbers, Switch


class SelfDescribing(param.parameterized.ParameterizedMetaclass):
    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature(
            [
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=kind.default,
                    annotation=_type(kind),
                )
                for name, kind in _kinds(cls).items()
            ]
        )

    @property
    def __doc__(cls) -> str:
        entries = [f"{name}\n{_values(kind)}\n    {kind.doc}" for name, kind in _kinds(cls).items()]
        return "\n".join(
            ["How to minimise the energy. The first value is the default.\n", *entries]
        )

    @__doc__.setter
    def __doc__(cls, text: str) -> None:
        """param would append its own table, with no choices and full of colour codes."""


def _kinds(cls: Any) -> dict[str, Any]:
    return {name: kind for name, kind in cls.param.objects(False).items() if name != "name"}


def _type(kind: Any) -> Any:
    if isinstance(kind, Named):
        return Literal[tuple(kind.objects)]
    if isinstance(kind, Numbers):
        return dict[str, float]
    if isinstance(kind, LibraryName):
        return str | None
    plain = bool if isinstance(kind, Switch) else int if isinstance(kind, Count) else float
    return plain | None if kind.allow_None else plain


def _values(kind: Any) -> str:
    """Indented, so that Sphinx reads a list of definitions."""
    if isinstance(kind, Named):
        names = ", ".join(map(repr, dict.fromkeys([kind.default, *kind.objects])))
        return textwrap.indent(textwrap.fill(f"{names}.", 76, break_on_hyphens=False), "    ")
    if isinstance(kind, Switch):
        return f"    {kind.default}, {not kind.default}."
    if isinstance(kind, Numbers):
        return "    {}; a dict of numbers by name."
    if isinstance(kind, LibraryName):
        return "    None; a name in PySCF's library."
    return f"    {kind.default}; from {kind.bounds[0]:g} to {kind.bounds[1]:.10g}."
