"""This package presents results to people, as a self-contained web page and as tables for the terminal."""
