"""A core as a Tiny Tapeout project."""
