"""The live map and its tools."""
