"""Throughput, cost, time and memory, measured for docs/performance.md."""
