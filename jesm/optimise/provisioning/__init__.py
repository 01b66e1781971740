"""Provisioners solve routing and spectrum assignment: they choose connections and give them slots.

A *pair* is a group of demands between two nodes. A *candidate* is a connection that a pair could have, with its route
and modes already chosen, and each of its lightpaths is a *part*. A provisioner takes a `Problem`, which lists the
candidates, and returns a `Packing`: the chosen connections and the first slot of each part. It knows no physics.
"""
