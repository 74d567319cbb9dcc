"""What the maps show, as numbers and colours. The window and the exported maps share it."""
