"""The largest input accepted. Each is far above real use; docs/formats.md lists them."""

MAX_FILE_BYTES = 512 * 1024 * 1024
MAX_NESTING = 16
MAX_BIDS = 2_000_000
MAX_BUSES = 200_000
MAX_PERIODS = 1_000
MAX_CONTINGENCIES = 200_000
MAX_LINKS = 1_000
MAX_ROWS = 1_000_000  # any other table
MAX_STEPS = 100  # of one project
MAX_HOURS = 1e6  # of one period
MAX_ID_LENGTH = 200
MAX_TEXT_LENGTH = 2_000
MAX_MW = 1e7
MAX_MONEY = 1e13
MAX_NUMBER = 1e12
MAX_DELTA = 1e6
MIN_REACTANCE = 1e-7  # in size; smaller values drown the other circuits in rounding error
MAX_REACTANCE = 1e5
MAX_COLUMNS = 1_000  # of a table file
MAX_CELLS = 80_000_000  # of one sheet, empty ones included
MAX_UNPACKED_BYTES = 1024 * 1024 * 1024  # of a workbook
