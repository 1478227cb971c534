"""Simulated coverage of every interval, and size of every test, on seeded synthetic data.

A module for each family has `scores(draws)`, which yields a `Score` for each method and setting.
`python -m benchmarks.coverage` prints the tables of docs/coverage.md.
"""
