# Your own algorithm, which `algorithm=MODULE.CLASS` chooses. The fields of your class become
# further `algorithm.*` keys. See docs/researchers/own-algorithm.md.

# The path by which your class is imported.
_target_: null
