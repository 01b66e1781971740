"""This package reads and writes JESM's files, with one module or folder for each format."""
