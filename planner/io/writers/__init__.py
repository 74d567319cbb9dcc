"""Sheets and map files, each written whole or not at all."""
