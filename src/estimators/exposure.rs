//! What a sampler tells the audit of itself: how much of the net's behaviour one run meets.

use crate::error::Result;
use crate::model::Model;
use crate::stats::Unseen;

/// An amount of the net's own behaviour.
#[derive(Clone, Copy)]
pub(crate) enum Span {
    /// Whole paths from the initial marking, or as much as the firings in the tally.
    Plain,
    Time(f64),
    Firings(f64),
}

/// The logarithm of how many times more often than the net itself the sampler goes from one marking to the next.
pub(crate) type Boost<'a> = Box<dyn FnMut(&[i32], &[i32]) -> Result<f64> + 'a>;

pub(crate) struct Exposure<'a> {
    /// What one run covers, before any boost.
    pub run: Span,
    /// For how long a path of a long-run measure is followed. `Span::Plain` is to its end.
    pub longest_stay: Span,
    /// With the net whose markings it reads. `None` for a sampler that follows unlikely firings by a rule that does
    /// not go by markings; only what lingers and what contradicts a bound is then held against it.
    pub boost: Option<(&'a Model, Boost<'a>)>,
    /// Whether the boost is 1 everywhere, and so holds for any form of the net.
    pub is_unweighted: bool,
    /// What its own pilots have found, far from the usual markings.
    pub known: Vec<Unseen>,
}

impl Default for Exposure<'_> {
    fn default() -> Self {
        Self { run: Span::Plain, longest_stay: Span::Plain, boost: None, is_unweighted: false, known: Vec::new() }
    }
}

impl<'a> Exposure<'a> {
    /// That of paths under the net's own law, each of which lasts for `window` if it is one of the long run.
    pub fn unweighted(model: &'a Model, window: Option<f64>) -> Self {
        let (longest_stay, boost): (_, Boost) = (window.map_or(Span::Plain, Span::Time), Box::new(|_, _| Ok(0.0)));
        Self { longest_stay, boost: Some((model, boost)), is_unweighted: true, ..Self::default() }
    }
}
