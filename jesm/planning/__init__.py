"""The planning stages build on the optical optimiser: `years`, `grooming`, `restoration` and `retuning`.

They decide when each connection is lit, where traffic changes lightpaths, what is lit after a failure, and
which lit channels take another mode.
"""
