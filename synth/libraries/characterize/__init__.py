"""Make a Liberty library at any supply and corner by simulating the foundry's cells in ngspice."""
