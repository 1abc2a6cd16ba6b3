"""Benchmarks. Each figure is a ratio measured side by side in one run; see docs/performance.md."""
