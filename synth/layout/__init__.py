"""From a mapped netlist to checked GDS, with coloquinte, qrouter, KLayout, magic and netgen."""
