"""The stated limits on input."""

MAX_TAPS = 1024
MAX_FILE_BYTES = 1_000_000
MAX_WORKERS = 1024
MAX_BITS = 32
# The papers' word length.
DEFAULT_BITS = 22
