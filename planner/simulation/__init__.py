"""Caches that fill themselves, request by request."""
