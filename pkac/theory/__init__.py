"""Pure array functions: integrands, their conjugates, curvature and energies. No mesh, no state."""
