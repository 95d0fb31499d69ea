//! Fill-reducing orders of the graph of a matrix.
