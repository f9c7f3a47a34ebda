"""A level shifter from the core's supply to 1.8 V: its designs, its power and its layout."""
