"""The one local search: a cache's best response, and sweeps of it over the network."""
