"""The general engine: simulated annealing of any shop under any objective.

A *trial* makes one move, and an iteration makes `annealing.TRIALS` of them. An operation's *price*
is what it costs to delay it by a tick. Longest waits and blocking are *couplings*: by them, a late
start pushes earlier operations later. With couplings or earliness, a schedule must be *settled*,
which is to time all operations until none moves.
"""
