"""This module sets the sizes past which input is refused at once. All lie well above real use."""

FILE_BYTES = 64 * 2**20
UNPACKED_BYTES = 256 * 2**20
TABLE_CELLS = 10_000_000
CONFIG_BYTES = 2**20
CONFIG_VALUES = 100_000
NESTING = 50
NODES = 2_000
FIBRES = 20_000
LINK_KM = 50_000
SPANS = 500_000
MODES = 1_000
SLOTS = 8_000
ROUTES_PER_PAIR = 100
ROUTES = 1_000_000
XCI_ENTRIES = 100_000_000
COVARIANCE_ENTRIES = 20_000_000  # links² × bands, with readings or `confidence`
ILP_BINARIES = 2_000_000
RUNS = 2_000
YEARS = 100
TRANSITS = 20
STOPS = 500  # nodes at which groomed traffic may start, end or change lightpaths
