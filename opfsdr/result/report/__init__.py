"""Self-contained HTML: the report of a solve, and a result's card in a notebook."""
