"""Builds of one core side by side, for `nanoecg sweep`."""
