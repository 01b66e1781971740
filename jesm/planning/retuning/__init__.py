"""Retuning gives a lit channel a faster mode of its own transceiver, so that less needs to be bought.

`upgrades` finds the modes that each lit connection has the SNR for. `stage` chooses a few sets of them, and the whole
search runs again for each set, with those retunes taken as done. `schedule` then leaves out the retunes that the
resulting design can do without, and puts the others off until the year that needs them.
"""
