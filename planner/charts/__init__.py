"""Figures shared by the window, the report and the command line."""
