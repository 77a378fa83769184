"""Private: Pyomo models, builders and black boxes behind one interface."""
