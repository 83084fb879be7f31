"""A case under given options, as the engine and the exact method read it."""
