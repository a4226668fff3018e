"""The information model: our types, the parts of DI and Machinery that they use, and a cell's instances."""
