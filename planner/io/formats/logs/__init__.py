"""Logs as servers write them, and the folders and archives that they come in."""
