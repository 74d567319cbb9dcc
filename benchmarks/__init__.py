"""Speed, memory and quality. Run with `python -m benchmarks`; docs/benchmarks.md has the
figures."""
