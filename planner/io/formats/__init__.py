"""Bytes to records: archives, encodings, text, workbooks and GIS layers."""
