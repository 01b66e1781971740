"""This package adds one service to a finished design, and leaves all that is in it as it is.

A hop is the two end nodes of a connection. The service takes spare capacity on the hops of its flows. Where that is too
little, the hop gets new connections from the placer, or retunes. Its failures are then restored beside the others'.
"""
