//! Plain simulation: the firing rule, the kernels, and the driver.

mod curves;
mod driver;
mod goals;
mod measures;
mod semantics;
