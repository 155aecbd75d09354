# Your own algorithm, which `algorithm=MODULE.CLASS` chooses. See docs/researchers/own-algorithm.md.
_target_: null  # the path by which its class is imported; further keys set its fields
