"""Readers of the bytes that leave each core. They keep a bounded amount of state."""
