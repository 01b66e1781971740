"""Plain data: the network, its traffic, the transceiver modes, the band and the routes."""
