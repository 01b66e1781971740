"""The stages around the optical plan."""
