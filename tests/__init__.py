"""A regular package, or the `tests` that iohinspector's dependencies install would hide it."""
