"""Strategies that fill the caches, the evaluator, and the floor under every plan."""
