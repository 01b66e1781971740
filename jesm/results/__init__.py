"""This package holds a plan as its user gets it: its tables, its summary, its folder, and migrations of old ones."""
