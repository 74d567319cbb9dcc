"""The commands. The flags and inputs that they share are in the folder above."""
