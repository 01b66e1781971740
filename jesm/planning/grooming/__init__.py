"""Grooming: demands share lightpaths by changing them at stops on their way.

`design` chooses the ways, and makes of them an ordinary traffic matrix between the stops. `fit` lays the flows on the
connections that an optical plan really has. `result` takes the better of that plan and the direct one.
"""
