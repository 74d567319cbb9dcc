"""The inputs and the answer, on either side of the map."""
