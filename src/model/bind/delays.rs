//! Checks and resolves delays.

use std::sync::Arc;

use super::transitions::non_negative;
use crate::error::{Result, bail};
use crate::model::resolve::Resolver;
use crate::model::{
    BinaryOp, Delay, DelayExpr, Expoly, ExpolyPiece, ExpolyPieceExpr, Expr, Law, LawKind, Mixture, Model, Term,
};

impl Model {
    /// Resolves a delay that is given apart from any transition.
    pub fn delay(&self, delay: &DelayExpr) -> Result<Delay> {
        Resolver::new(&self.source, &self.strings).delay(delay)
    }
}

/// Any delay is a mixture of shifted simple ones.
struct Part {
    weight: Term,
    shift: Term,
    shape: Shape,
}

enum Shape {
    Listed(LawKind, Vec<Term>),
    Expoly(Law),
}

impl Part {
    fn whole(shape: Shape) -> Self {
        Self { weight: Term::TRUE, shift: Term::FALSE, shape }
    }

    fn fixed(delay: Term) -> Self {
        Self::whole(Shape::Listed(LawKind::Fixed, vec![delay]))
    }

    /// With its weight. `None` where it depends on the marking.
    fn law(&self) -> Result<Option<(f64, Law)>> {
        let law = match &self.shape {
            Shape::Expoly(law) => law.clone(),
            Shape::Listed(kind, terms) => match terms.iter().map(Term::constant).collect::<Option<Vec<_>>>() {
                Some(values) => Law::new(*kind, &values)?,
                None => return Ok(None),
            },
        };
        let Some(shift) = self.shift.constant() else { return Ok(None) };
        let law = law.shifted(shift)?;
        Ok(self.weight.constant().map(|weight| (weight, law)))
    }
}

impl Resolver<'_> {
    pub(super) fn delay(&mut self, delay: &DelayExpr) -> Result<Delay> {
        let mut parts = match delay {
            DelayExpr::Immediate => return Ok(Delay::Immediate),
            DelayExpr::Law(LawKind::Exponential, rate) if rate.len() == 1 => {
                return Ok(Delay::Exponential(non_negative(self.number(&rate[0])?, "the rate")?));
            }
            _ => self.parts(delay)?,
        };
        let laws = parts.iter().map(Part::law).collect::<Result<Vec<_>>>()?;
        if let Some(laws) = laws.into_iter().collect() {
            return Ok(match Mixture::of(laws)? {
                Law::Fixed(0.0) => Delay::Immediate,
                Law::Exponential { rate } => Delay::Exponential(Term::Constant(rate)),
                law => Delay::General(law),
            });
        }
        if let (DelayExpr::Law(..), Shape::Listed(kind, terms)) = (delay, &mut parts[0].shape) {
            return Ok(Delay::Dependent(*kind, std::mem::take(terms)));
        }
        let mut terms = Vec::new();
        for Part { weight, shift, shape } in parts {
            let Shape::Listed(kind, own) = shape else {
                bail!(Model, "a delay with `expoly` in it cannot depend on the marking");
            };
            let position = LawKind::ALL.iter().take_while(|known| **known != kind).count();
            terms.extend([weight, shift, Term::Constant(position as f64)].into_iter().chain(own));
        }
        Ok(Delay::Dependent(LawKind::Mixture, terms))
    }

    fn parts(&mut self, delay: &DelayExpr) -> Result<Vec<Part>> {
        Ok(match delay {
            DelayExpr::Immediate => vec![Part::fixed(Term::FALSE)],
            DelayExpr::Law(kind, parameters) => vec![Part::whole(self.listed(*kind, parameters)?)],
            DelayExpr::Expoly(pieces) => {
                let pieces = pieces.iter().map(|piece| self.piece(piece)).collect::<Result<_>>()?;
                vec![Part::whole(Shape::Expoly(Law::Expoly(Arc::new(Expoly::new(pieces)?))))]
            }
            DelayExpr::Empirical(list) => match self.list(list)? {
                values if values.is_empty() => bail!(Model, "empirical(LIST) needs at least one value"),
                values => {
                    let part = |value| Ok(Part::fixed(non_negative(value, "a value of `empirical`")?));
                    values.into_iter().map(part).collect::<Result<_>>()?
                }
            },
            DelayExpr::Shifted(shift, inner) => {
                let shift = non_negative(self.number(shift)?, "the shift")?;
                let mut parts = self.nested(1, |this| this.parts(inner))?;
                for part in &mut parts {
                    part.shift = self.copy(&shift)?.binary(BinaryOp::Add, part.shift.clone());
                }
                parts
            }
            DelayExpr::Mixture(weighted) => {
                let mut parts = Vec::new();
                for (weight, inner) in weighted {
                    let weight = non_negative(self.number(weight)?, "the weight in a mixture")?;
                    let own = self.nested(1, |this| this.parts(inner))?;
                    parts.extend(self.weighed(own, weight)?);
                }
                parts
            }
        })
    }

    /// The parts with weights that add up to this one.
    fn weighed(&mut self, mut parts: Vec<Part>, weight: Term) -> Result<Vec<Part>> {
        let total = parts.iter().fold(Term::FALSE, |total, part| total.binary(BinaryOp::Add, part.weight.clone()));
        let scale = weight.binary(BinaryOp::Divide, total);
        for part in &mut parts {
            part.weight = self.copy(&scale)?.binary(BinaryOp::Multiply, part.weight.clone());
        }
        Ok(parts)
    }

    fn copy(&mut self, term: &Term) -> Result<Term> {
        let mut nodes = 0;
        term.visit(&mut |_| nodes += 1);
        self.charge(nodes).map(|()| term.clone())
    }

    fn listed(&mut self, kind: LawKind, parameters: &[Expr]) -> Result<Shape> {
        let (name, names) = kind.signature();
        if parameters.len() != names.len() {
            bail!(Model, "{name}({}) takes {}, but got {} numbers", names.join(", "), names.len(), parameters.len());
        }
        Ok(Shape::Listed(kind, parameters.iter().map(|parameter| self.number(parameter)).collect::<Result<_>>()?))
    }

    fn piece(&mut self, piece: &ExpolyPieceExpr) -> Result<ExpolyPiece> {
        /// A term of a density is tabulated, which costs as much as this many nodes.
        const NODES_PER_TERM: usize = 256;
        let (from, to) =
            (self.constant(&piece.from, "a bound of expoly")?, self.constant(&piece.to, "a bound of expoly")?);
        let piece = ExpolyPiece::new(from, to, &self.density(&piece.density)?)?;
        self.charge(NODES_PER_TERM * piece.terms.len().pow(2))?;
        Ok(piece)
    }
}
