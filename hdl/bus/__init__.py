"""Put a core on a bus: AXI4-Stream with AXI4-Lite, or Wishbone. docs/buses.md specifies both."""
