//! The data that an importance is fitted to.

/// What the pilots saw of the markings, one entry of each list per marking.
#[derive(Default)]
pub(super) struct Evidence {
    pub gates: Vec<u16>,
    /// Marking after marking.
    pub features: Vec<i32>,
    /// The weight that passed through it, per pass.
    pub weights: Vec<f64>,
    /// The share of the estimate that passed through it.
    pub shares: Vec<f64>,
    /// The share that one surviving lineage stands for: smaller differences are noise.
    pub grain: f64,
    /// The logarithm of the most that any marking can be worth.
    pub ceiling: f64,
}
