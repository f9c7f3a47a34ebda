"""Loads, delays and static timing of a mapped netlist."""
