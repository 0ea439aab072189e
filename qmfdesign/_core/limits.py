"""The stated limits on input."""

MAX_TAPS = 1024
MAX_CHANNELS = 2048
MAX_COSINE_TAPS = 16384
# A search for integers holds matrices of the length squared.
MAX_INTEGER_TAPS = 4096
MAX_LOW_DELAY_TAPS = 512
MAX_ORTHOGONAL_TAPS = 256
# An orthogonal bank is designed through its squared response, in which this is 1e-12.
MAX_ORTHOGONAL_DB = 120.0
MAX_ALLPASS_COEFFICIENTS = 64
MAX_FILE_BYTES = 1_000_000
MAX_WORKERS = 1024
MAX_SWEEP_POINTS = 10_000
MAX_BITS = 32
# Past these, rounding error in a double is no longer small beside what is asked for.
MAX_ATTENUATION_DB = 200.0
# A round trip this good, an error of 1e-12, counts as exact.
EXACT_SNR_DB = 240.0
LEAST_RIPPLE_DB = 1e-6
# Past these a filter is too poor to be of use, or to be read back as a QMF prototype.
LEAST_ATTENUATION_DB = 10.0
MOST_RIPPLE_DB = 3.0
# Without a limit on the ripple, any stopband could be had, from a filter that passes nothing.
LOOSE_RIPPLE_DB = 1.0
# Unchecked, a low-delay bank's bands bulge by many dB, for which a codec would need headroom.
DEFAULT_OVERSHOOT_DB = 0.5
# The papers' word length.
DEFAULT_BITS = 22
