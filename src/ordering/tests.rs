//! Tests of the orders against independent answers.
