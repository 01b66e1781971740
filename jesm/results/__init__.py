"""A plan as its user gets it: the tables, the summary, the folder that holds them, and migrations of old ones."""
