"""The floor lives in `bounds`."""

from planner.placement.bounds.floor import floor_of as floor_of
