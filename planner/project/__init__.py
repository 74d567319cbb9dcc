"""The saved project: its file, its validation and its migrations."""
