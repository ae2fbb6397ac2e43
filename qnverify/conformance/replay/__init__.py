"""Replay: the direction that a method gives from a run's own history, and how sure it is.

The replay is made once on the recorded numbers, and several times more with noise the size of
the run's rounding. How far those copies scatter sets the tolerance of each step.
"""
