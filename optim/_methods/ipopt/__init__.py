"""A method for large problems with sparse Jacobians, whose local solves are IPOPT's."""
