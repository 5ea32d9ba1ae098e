"""What is being solved: molecules, model Hamiltonians and their integrals."""
