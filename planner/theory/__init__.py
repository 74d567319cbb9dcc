"""Results for caches scattered as a Poisson process.

All are from Avrachenkov, Bai and Goseling, *Optimization of Caching Devices with Geometric
Constraints*. Throughout, x is the mean number of sites in reach of a client.
"""
