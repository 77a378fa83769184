"""Vapour-liquid thermodynamics for IDAES that needs no compiled extension."""

from flowsheets.properties._files import load_mixture
from flowsheets.properties._package import PropertyPackage, RangeWarning
from flowsheets.properties.mixture import Mixture, Phase

__all__ = ["Mixture", "Phase", "PropertyPackage", "RangeWarning", "load_mixture"]
