"""The window. Widgets show values and emit intents; the planner package does the computing."""
