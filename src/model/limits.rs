//! Limits on input, all well above real use. `docs/limits.md` states them for users.

use crate::error::{Result, bail};

/// Bytes in a model file.
pub(crate) const FILE_BYTES: usize = 64 << 20;
/// Parts of one kind in a net: places, transitions, parameters and so on.
pub(crate) const PARTS: usize = 1_000_000;
/// Bytes in the name of a part.
pub(crate) const NAME_BYTES: usize = 1024;
/// Fields of a token, and arc variables of a transition.
pub(crate) const FIELDS: usize = 256;
/// Depth of the elements of an XML file.
pub(crate) const XML_NESTING: usize = 100;
/// Elements and texts in an XML file, and likewise its attributes.
pub(crate) const XML_NODES: usize = 5_000_000;
/// Attributes of one XML element, and namespaces in force at it.
pub(crate) const XML_ATTRIBUTES: usize = 100;
/// Depth of an expression, formulas written out. Keeps every walk of a tree within a 512 KB stack.
pub(crate) const NESTING: usize = 200;
/// Operands and operators in all of a net's expressions, formulas written out.
pub(crate) const TERM_NODES: usize = 4_000_000;
/// Tokens in one place.
pub(crate) const TOKENS: i32 = i32::MAX;
/// Basic measures in one arithmetic measure.
pub(crate) const QUERIES: usize = 64;
/// Terms in one piece of an `expoly` density, and the highest power of `x`.
pub(crate) const EXPOLY_TERMS: usize = 64;
/// Factors of an imported factorial or binomial coefficient, which is written out.
pub(crate) const FACTORS: usize = 170;
/// Firings in a row without time passing.
pub(crate) const INSTANT_FIRINGS: u32 = 1 << 24;
/// Timers that one transition runs at once.
pub(crate) const TIMERS: usize = 1_000_000;
/// Passes of loops, and the operands and operators that they make.
pub(crate) const EXPANSION: usize = 2 * TERM_NODES;

/// Checks a count. Rounding error is forgiven, as in `0.1 * 30`.
pub(crate) fn whole(value: f64, what: &str, least: i32) -> Result<i32> {
    let nearest = value.round();
    if nearest > f64::from(TOKENS) {
        bail!(Limit, "{what} is {value}, past the limit of {}", TOKENS);
    }
    if !((value - nearest).abs() <= 1e-9 && nearest >= f64::from(least)) {
        let range = if least == i32::MIN { String::new() } else { format!(" from {least} up") };
        bail!(Model, "{what} must be a whole number{range}, but it is {value}");
    }
    Ok(nearest as i32)
}
