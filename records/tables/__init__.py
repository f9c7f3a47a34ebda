"""Columns of plain numbers, from any format: which are signals, and at what rate and scale."""
