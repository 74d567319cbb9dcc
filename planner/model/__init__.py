"""The values that describe a planning problem and its answer."""
