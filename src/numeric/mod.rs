//! Quadrature and special functions. Nothing here knows of nets.

pub(crate) mod quadrature;
pub(crate) mod special;
