"""This package holds plain data: the network, its traffic, the transceiver modes, the band, routes and designs."""
