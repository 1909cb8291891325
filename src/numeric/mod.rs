//! Quadrature and special functions. Nothing here knows of nets.

pub(crate) mod linear;
pub(crate) mod quadrature;
pub(crate) mod special;
