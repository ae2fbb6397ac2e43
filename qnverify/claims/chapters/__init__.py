"""One module for each chapter of the specification. Importing it registers its claims."""
