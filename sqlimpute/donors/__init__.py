"""What donor methods share: roles, classes, pools, constraints, draws and the search for neighbours."""
