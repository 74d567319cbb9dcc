"""The studies and tables under the map."""
