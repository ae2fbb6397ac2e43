"""Why a run deviates: known faults and other conventions, each replayed on the whole trace."""
