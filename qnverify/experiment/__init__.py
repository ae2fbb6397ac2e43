"""A replication of the experiment of Cao, Zhou and Xue (2025), on a comparable set of problems."""
