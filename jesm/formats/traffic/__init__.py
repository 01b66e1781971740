"""Readers of traffic: tables, matrices, forecasts, circuits and rules."""
