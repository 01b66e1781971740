"""What every layer uses: arrays, errors, limits and safe writing."""
