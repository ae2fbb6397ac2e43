"""The figures. Each function draws data that a claim kept from its run."""
