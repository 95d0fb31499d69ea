//! Files in and out: matrices, right-hand sides and solutions.
