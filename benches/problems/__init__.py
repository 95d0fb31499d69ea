"""Generators of the matrices that are timed. Each takes a size, and only the lower triangle of its result counts."""
