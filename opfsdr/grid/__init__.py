"""The power system: the case as given, and the per-unit model that is solved."""
