"""From sheets to a shop: `guess` proposes a mapping, and `building` follows it."""
