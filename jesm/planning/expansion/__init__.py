"""This package chooses which fibre pairs, bands and candidate cables to build, and in which years.

It proposes networks. Each is then searched as the user's own is, and the best plan of all is kept.
"""
