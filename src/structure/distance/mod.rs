//! Distances to a goal from the state equation.
