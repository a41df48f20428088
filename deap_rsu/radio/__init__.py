"""Range and capacity of unit types, from ns-2 simulations. docs/calibration.md describes the method."""
