"""Designs from outside the package: Verilog, SystemVerilog, or Amaranth in a file of the user's."""
