"""How long computations run: compiled, on threads, with progress and cancellation."""
