"""Every option: its declaration, the rules between options, and the method that they make."""

from .method import Method
from .rules import OPTIONS, RECIPES, Settings, option

__all__ = ["OPTIONS", "RECIPES", "Method", "Settings", "option"]
