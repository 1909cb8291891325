//! Stochastic state classes.
