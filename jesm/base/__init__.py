"""This package holds what every layer uses: arrays, errors, size limits and the safe writing of files."""
