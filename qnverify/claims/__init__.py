"""The claims of the specification, and what checks them. `chapters` has one module a chapter."""
