"""All that knows a price: the price list, a design's bill of materials, and the ranking of designs."""
