"""Planning with unequal sizes, coded chunks, a deployed plan, or limits that all sites share."""
