"""These modules read tables from spreadsheets and delimited text, and write CSV."""
