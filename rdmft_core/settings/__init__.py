"""Every option: its declaration, the rules between options, and their names in words."""

from .rules import OPTIONS, RECIPES, Settings, as_stored, is_parameter, option, warn_of_idle_choices

__all__ = [
    "OPTIONS",
    "RECIPES",
    "Settings",
    "as_stored",
    "is_parameter",
    "option",
    "warn_of_idle_choices",
]
