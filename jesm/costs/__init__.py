"""This package holds all that knows a price: the price list, the bill of materials and the ranking of designs."""
