"""Choose the parameters of a first-order method, and prove what they achieve."""
