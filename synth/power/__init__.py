"""Simulate a mapped netlist, and turn its edges into power."""
