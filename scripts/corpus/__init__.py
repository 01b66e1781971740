"""Thirty-odd small plans that cover every feature, to tell whether a change to the code has changed any result."""
