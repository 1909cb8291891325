//! Plain simulation: the firing rule, the kernels, and the driver.

mod driver;
mod measures;
mod semantics;
