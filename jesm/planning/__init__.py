"""The planning stages build on the optical optimiser: `years`, `grooming` and `restoration`.

They decide when each connection is lit, where traffic changes lightpaths, and what is lit after a failure.
"""
