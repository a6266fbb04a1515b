"""Places for nodes, edges and labels, whatever they stand for."""
