"""Proofs of how low the miss of any plan can go."""
