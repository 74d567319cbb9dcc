"""Questions that take several plans or simulations to answer."""
