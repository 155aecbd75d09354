"""The makespan engine: tabu search on the disjunctive graph.

An operation's *head* is the longest path before it, and its *tail* the longest from its start to
the end. A *critical path* is as long as the makespan, and a *block* is a run of its operations on
one machine. Releases, waits, transport and setups are lengths on the graph's arcs.
"""
