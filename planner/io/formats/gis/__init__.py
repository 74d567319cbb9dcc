"""Map formats. A data file must never make us read another file or fetch an address.

GDAL follows the links in text formats, so those are parsed here. It gets only binary formats and
MapInfo, each in a way that leaves it no choice of driver.
"""
