"""The reference solver: a model of the Hessian, a line search and policies, under one driver."""
