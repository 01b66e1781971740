"""Multi-period planning decides which connection to light in which year."""
