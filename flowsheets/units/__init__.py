"""Unit models whose structure is a decision."""

from flowsheets.units._column import Column
from flowsheets.units._idaes_tools import ColumnInitializer, ColumnScaler, fix_structure
from flowsheets.units._reaction import Reaction

__all__ = ["Column", "ColumnInitializer", "ColumnScaler", "Reaction", "fix_structure"]
