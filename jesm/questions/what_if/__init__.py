"""This package works out what an event or another forecast does to a plan."""
