//! What is known about a net without running it.
