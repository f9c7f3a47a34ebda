"""From Verilog to a netlist of library cells."""
