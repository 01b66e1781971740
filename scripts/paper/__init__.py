"""Runs the paper's studies, draws their figures, and sets each of its claims beside our result."""
