"""Samples to files and streams, and back. It needs none of the hardware tools."""
