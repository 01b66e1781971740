"""The longer commands of the CLI, a module each."""
