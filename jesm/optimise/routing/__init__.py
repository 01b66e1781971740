"""Routing finds the routes that the provisioners may choose from. stage.py is its entry point."""
