"""What the requests so far tell of those to come."""
