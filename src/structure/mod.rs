//! What is known about a net without running it.

pub(crate) mod analysis;
pub(crate) mod classes;
pub(crate) mod distance;
pub(crate) mod product_form;
pub(crate) mod reduce;
pub(crate) mod unfolding;
pub(crate) mod zones;
