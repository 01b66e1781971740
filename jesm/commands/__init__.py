"""Each of the longer commands of the command line has a module here."""
