"""The window's tests wait for many plans, and need only rough ones."""

from functools import partial

from tests import networks

town = partial(networks.town, effort=0)
