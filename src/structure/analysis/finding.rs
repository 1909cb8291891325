//! What the parts of the analysis return.

/// A result of the analysis, or why the net has none.
pub(super) type Finding<T> = std::result::Result<T, String>;
