"""The open project, its history, and the work under way. No widgets."""
