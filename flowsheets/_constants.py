"""Physical constants and standard conditions, in SI units."""

GAS_CONSTANT = 8.31446261815324
GRAVITY = 9.80665
ATMOSPHERE = 101325.0
ZERO_CELSIUS = 273.15
STANDARD_TEMPERATURE = 298.15  # enthalpies and entropies are zero for the ideal gas there
TROUTON = 10.6  # a usual entropy of vaporization at the normal boiling point, over R
WATER = "7732-18-5"  # its CAS number
