"""From sheets to a shop: `guess` proposes a mapping, and `build` follows it."""
