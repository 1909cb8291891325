//! Distances joined over the "and"s and "or"s of a condition. Closeness is 0 where it holds and negative elsewhere.

use super::{Distance, StateEquation};
use crate::error::Result;
use crate::model::{Callback, Condition, Constraint};
use crate::process::Watch;

/// Turns a distance that is not 0 into a closeness: the value of the first pair whose distance it does not exceed.
/// The pairs rise in distance, and the last is infinite. Without pairs, the closeness is minus the distance.
pub(crate) type Scale = Vec<(f64, f64)>;

#[derive(Clone, Debug)]
pub(crate) enum Closeness {
    Measured(Distance, Scale),
    /// Minus infinity unless the constraint holds.
    Flag(Constraint),
    Best(Vec<Closeness>),
    Worst(Vec<Closeness>),
    /// With a constant to add.
    Sum(Vec<Closeness>, f64),
}

impl Closeness {
    /// Minus a lower bound on the number of firings until the condition holds.
    pub fn by_firings(equation: &StateEquation, condition: &Condition, watch: &Watch) -> Result<Self> {
        const MOST_ALTERNATIVES: usize = 64;
        let each = |parts: &[Condition]| parts.iter().map(|part| Self::by_firings(equation, part, watch)).collect();
        match (condition.alternatives(MOST_ALTERNATIVES), condition) {
            (Some(alternatives), _) => {
                let parts = alternatives.iter().map(|constraints| Self::measured(equation, constraints, watch));
                parts.collect::<Result<_>>().map(Self::best)
            }
            (None, Condition::All(parts)) => Result::map(each(parts), Self::Worst),
            (None, Condition::Any(parts)) => Result::map(each(parts), Self::best),
            (None, Condition::Holds(constraint)) => Self::measured(equation, std::slice::from_ref(constraint), watch),
        }
    }

    /// One distance for each thing that has to happen, added over "and"s, so that each can be given its own scale.
    /// It looks through up to `gates_left` guards; see [`StateEquation::gates`].
    pub fn by_parts(
        equation: &StateEquation,
        condition: &Condition,
        initial: &[i32],
        gates_left: &mut usize,
        watch: &Watch,
    ) -> Result<Self> {
        let each = |parts: &[Condition], gates_left: &mut usize| -> Result<Vec<Self>> {
            parts.iter().map(|part| Self::by_parts(equation, part, initial, gates_left, watch)).collect()
        };
        let is_gated = |constraint| *gates_left > 0 && equation.gates(constraint, initial).is_some();
        match condition {
            Condition::Any(parts) => each(parts, gates_left).map(Self::best),
            Condition::All(parts) => {
                let mut unmet = parts.iter().filter(|part| !part.holds(initial));
                match (condition.alternatives(1), unmet.next(), unmet.next()) {
                    (_, Some(Condition::Holds(only)), None) if is_gated(only) => {}
                    (Some(alternatives), _, None) if alternatives.len() == 1 => {
                        return Self::measured(equation, &alternatives[0], watch);
                    }
                    _ => {}
                }
                Ok(Self::Sum(each(parts, gates_left)?, 0.0))
            }
            Condition::Holds(constraint) => match equation.gates(constraint, initial) {
                Some(gates) if gates.len() <= *gates_left => {
                    *gates_left -= gates.len();
                    let before_firing = Self::Sum(vec![Self::best(each(&gates, gates_left)?)], -1.0);
                    Ok(Self::Best(vec![Self::Flag(constraint.clone()), before_firing]))
                }
                _ => Self::measured(equation, std::slice::from_ref(constraint), watch),
            },
        }
    }

    fn measured(equation: &StateEquation, constraints: &[Constraint], watch: &Watch) -> Result<Self> {
        Ok(Self::Measured(equation.distance(constraints, watch)?, Scale::new()))
    }

    pub fn best(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 { parts.remove(0) } else { Self::Best(parts) }
    }

    #[inline]
    pub fn at(&self, marking: &[i32]) -> f64 {
        match self {
            Self::Measured(distance, scale) => match distance.at(marking) {
                distance if distance == 0.0 || scale.is_empty() => 0.0 - distance,
                distance => scale[scale.partition_point(|&(most, _)| most < distance).min(scale.len() - 1)].1,
            },
            _ => self.joined_at(marking),
        }
    }

    fn joined_at(&self, marking: &[i32]) -> f64 {
        let at = |part: &Self| part.at(marking);
        match self {
            Self::Measured(..) => self.at(marking),
            Self::Flag(constraint) if constraint.shortfall(marking) <= 0 => 0.0,
            Self::Flag(_) => f64::NEG_INFINITY,
            Self::Best(parts) => parts.iter().map(at).fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a }),
            Self::Worst(parts) => parts.iter().map(at).fold(0.0, f64::min),
            Self::Sum(parts, constant) => constant + parts.iter().map(at).sum::<f64>(),
        }
    }

    /// The closeness where every distance is as great as its scale can tell.
    pub fn least(&self) -> f64 {
        match self {
            Self::Measured(_, scale) => scale.last().map_or(0.0, |&(_, closeness)| closeness),
            Self::Flag(_) => f64::NEG_INFINITY,
            Self::Best(parts) => parts.iter().map(Self::least).fold(f64::NEG_INFINITY, f64::max),
            Self::Worst(parts) => parts.iter().map(Self::least).fold(0.0, f64::min),
            Self::Sum(parts, constant) => constant + parts.iter().map(Self::least).sum::<f64>(),
        }
    }

    pub fn scales(&mut self) -> Vec<(&Distance, &mut Scale)> {
        match self {
            Self::Measured(distance, scale) => vec![(distance, scale)],
            Self::Flag(_) => Vec::new(),
            Self::Best(parts) | Self::Worst(parts) | Self::Sum(parts, _) => {
                parts.iter_mut().flat_map(Self::scales).collect()
            }
        }
    }

    /// The closeness plus a constant.
    pub fn into_callback(self, offset: f64) -> Callback {
        Callback::new(true, move |marking| Ok(self.at(marking) + offset))
    }
}
