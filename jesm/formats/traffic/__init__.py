"""These modules read traffic: tables, matrices, forecasts, two-way circuits and the demands' routing rules."""
