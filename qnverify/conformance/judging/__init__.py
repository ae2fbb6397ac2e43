"""From a replay to a verdict: directions, line searches, stored matrices and gradients."""
