"""These modules explain what a run assumed, why it falls short, and how much of that is proven."""
