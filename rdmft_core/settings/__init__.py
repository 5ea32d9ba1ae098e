"""Every option: its declaration, the rules between options, and the method that they make."""

from .declarations import OPTIONS, RECIPES, Settings, option

__all__ = ["OPTIONS", "RECIPES", "Settings", "option"]
