"""Many islands: topologies, migration, the epoch loop and checkpoints."""
