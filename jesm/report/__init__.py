"""Results for people to read: a self-contained web page, and a table for the terminal."""
