//! Functions of the marking that are code and not text.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;

type Function = dyn Fn(&[i32]) -> Result<f64> + Send + Sync;

/// A pure function of the token counts: a caller's guard, rate or reward, or a distance from `structure`.
#[derive(Clone)]
pub(crate) struct Callback {
    function: Arc<Function>,
    /// When false, only the thread that runs the estimate may call it.
    pub thread_safe: bool,
    /// How many token counts it is shown at most.
    places: usize,
}

impl Callback {
    pub fn new(thread_safe: bool, function: impl Fn(&[i32]) -> Result<f64> + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), thread_safe, places: usize::MAX }
    }

    /// The same function, kept from seeing the places that the library adds after a net's own.
    pub fn confined_to(&self, places: usize) -> Self {
        Self { places, ..self.clone() }
    }

    pub fn call(&self, marking: &[i32]) -> Result<f64> {
        (self.function)(marking.get(..self.places).unwrap_or(marking))
    }
}

impl PartialEq for Callback {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("callback")
    }
}
