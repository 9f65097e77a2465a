"""How much a file may ask for. Each is far above the needs of the 82,000-bus case."""

FILE_BYTES = 256 * 2**20
"""Also after unzipping."""
NESTING = 64
"""Of brackets, operators and blocks, and of structs, cells and JSON values."""
ARRAY_ENTRIES = 25_000_000
COMPUTED_ENTRIES = 100_000_000
"""In all the arrays that a file's statements compute."""
TOKENS = 1_000_000
"""A run of plain numbers or of names in quotes counts as one."""
OPERATIONS = 1_000_000
LOADED_CASES = 16
"""That one file loads, itself or through others."""
LINES = 4_000_000
LINE_LENGTH = 4_000
"""Both of a PSS/E file."""
