"""How large a measured curve may be. Apart from the reader, so that planning a run is quick."""

MAX_MEGABYTES = 200
MAX_LINES = 5_000_000
MAX_COLUMNS = 200
