"""Topologies from general graph formats and network libraries."""
