//! Piecewise expolynomial densities over zones. They are not normalised: a density's mass is a probability.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::algebra::{Algebra, Rate};
use super::grid::Ticks;
use super::polynomial::Polynomial;
use super::real::Real;
use super::zone::{Clock, Zone};
use crate::error::Result;

/// A function that is not negative on its zone. Its variables count from the zone's corner, which keeps the
/// coefficients small however late the zone lies.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub zone: Zone,
    pub function: Polynomial,
}

impl Piece {
    /// The function of a piece on the zone `whole`, on a part of that zone.
    fn part(mut function: Polynomial, whole: &Zone, zone: Zone, algebra: &mut Algebra) -> Result<Self> {
        for variable in 1..=zone.variables() {
            function.shift(variable, zone.corner(variable) - whole.corner(variable), algebra)?;
        }
        Ok(Self { zone, function })
    }

    /// Adds the integral over one variable to `out`: one piece for each pair of limits that bind somewhere.
    fn integrate(&self, variable: usize, out: &mut Density, algebra: &mut Algebra) -> Result<()> {
        let others = (1..=self.zone.variables()).filter(|&other| other != variable);
        let shadow = self.zone.projected(&others.map(Clock::of).collect::<SmallVec<[Clock; 8]>>());
        let primitive = self.function.antiderivative(variable, algebra)?;
        let [lower, upper] = self.zone.limits(variable);
        let renumbered =
            |limit: &Clock| Clock { variable: limit.variable - usize::from(limit.variable > variable), ..*limit };
        let local = |limit: &Clock| Clock { offset: self.zone.earliest(*limit) - self.zone.corner(variable), ..*limit };
        algebra.spend(8 + self.zone.cost() * (2 + lower.len() * upper.len()))?;
        for from in &lower {
            for to in upper.iter().map(Some).chain(upper.is_empty().then_some(None)) {
                let is_greatest = lower.iter().map(|other| (renumbered(other), renumbered(from)));
                let is_least = upper.iter().filter_map(|other| Some((renumbered(to?), renumbered(other))));
                let Some(zone) = shadow.ordered(is_greatest.chain(is_least)) else { continue };
                let mut function = primitive.between(variable, local(from), to.map(local), algebra)?;
                function.remove(variable);
                out.add(Self::part(function, &shadow, zone, algebra)?, algebra)?;
            }
        }
        Ok(())
    }

    pub fn mass(&self, algebra: &mut Algebra) -> Result<Real> {
        Density::of(self.clone(), algebra)?.mass(algebra)
    }
}

/// A stretch of a delay's density, as a function of the time since `from`.
pub(super) struct Stretch {
    pub from: Ticks,
    pub to: Ticks,
    pub function: Polynomial,
}

/// A sum of pieces, which may overlap. Those on the same zone are joined.
#[derive(Clone, Debug, Default)]
pub(super) struct Density {
    pieces: Vec<Piece>,
    /// Finds a piece by its zone, once there are many.
    index: HashTable<usize>,
    bytes: usize,
}

impl Density {
    pub fn of(piece: Piece, algebra: &mut Algebra) -> Result<Self> {
        let mut density = Self::default();
        density.add(piece, algebra)?;
        Ok(density)
    }

    /// Probability 1, without variables.
    pub fn certain(algebra: &mut Algebra) -> Result<Self> {
        let mut function = Polynomial::zero(0);
        function.add_term(&[], algebra.one());
        Self::of(Piece { zone: Zone::point(), function }, algebra)
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn variables(&self) -> usize {
        self.pieces.first().map_or(0, |piece| piece.zone.variables())
    }

    fn join(&mut self, piece: Piece, algebra: &Algebra) {
        const SEARCHED_IN_TURN: usize = 16;
        let hash = |zone: &Zone| FixedState::default().hash_one(zone);
        let pieces = &mut self.pieces;
        let same = if pieces.len() <= SEARCHED_IN_TURN {
            pieces.iter().position(|known| known.zone == piece.zone)
        } else {
            let code = |known: &usize| hash(&pieces[*known].zone);
            for known in self.index.len()..pieces.len() {
                self.index.insert_unique(code(&known), known, code);
            }
            self.index.find(hash(&piece.zone), |&known| pieces[known].zone == piece.zone).copied()
        };
        match same {
            Some(known) => {
                let function = &mut pieces[known].function;
                self.bytes -= function.bytes(algebra);
                function.add(&piece.function);
                self.bytes += function.bytes(algebra);
            }
            None => {
                self.bytes += size_of::<Piece>() + piece.zone.bytes() + piece.function.bytes(algebra);
                pieces.push(piece);
            }
        }
    }

    fn add(&mut self, piece: Piece, algebra: &mut Algebra) -> Result<()> {
        algebra.spend(4 + piece.zone.cost())?;
        algebra.spend_on_terms(piece.function.len())?;
        self.join(piece, algebra);
        algebra.require_room(self.bytes)
    }

    /// Adds the pieces of another density whose zones are wanted.
    pub fn absorb(&mut self, other: Self, mut is_wanted: impl FnMut(&Zone) -> bool, algebra: &Algebra) {
        other.pieces.into_iter().filter(|piece| is_wanted(&piece.zone)).for_each(|piece| self.join(piece, algebra));
    }

    pub fn scale(&mut self, factor: &Real) {
        self.pieces.iter_mut().for_each(|piece| piece.function.scale(factor));
    }

    /// With one more variable: the end of a delay that begins at `start`.
    pub fn extended(&self, start: Clock, law: &[Stretch], algebra: &mut Algebra) -> Result<Self> {
        let mut result = Self::default();
        for Piece { zone, function } in &self.pieces {
            for stretch in law {
                let function = function.extended(start.variable, &stretch.function, algebra)?;
                result.add(Piece { zone: zone.extended(start, stretch.from, stretch.to), function }, algebra)?;
            }
        }
        Ok(result)
    }

    /// The part in which each pair is in order.
    pub fn ordered(&self, pairs: &[(Clock, Clock)], algebra: &mut Algebra) -> Result<Self> {
        let mut result = Self::default();
        for piece in &self.pieces {
            algebra.spend(piece.zone.cost() * (1 + pairs.len() / 2))?;
            if let Some(zone) = piece.zone.ordered(pairs.iter().copied()) {
                result.add(Piece::part(piece.function.clone(), &piece.zone, zone, algebra)?, algebra)?;
            }
        }
        Ok(result)
    }

    /// Multiplies by `exp(rate · (to - from))`.
    pub fn tilt(&mut self, rate: Rate, from: Clock, to: Clock, algebra: &mut Algebra) -> Result<()> {
        if rate == Rate::ZERO {
            return Ok(());
        }
        let (opposite, one) = (algebra.opposite(rate), algebra.one());
        for Piece { zone, function } in &mut self.pieces {
            function.scale(&algebra.grown(&one, rate, zone.earliest(to) - zone.earliest(from))?);
            function.tilt(to.variable, rate, algebra);
            function.tilt(from.variable, opposite, algebra);
            algebra.spend_on_terms(function.len())?;
        }
        Ok(())
    }

    fn integrated(&self, variable: usize, algebra: &mut Algebra) -> Result<Self> {
        let mut result = Self::default();
        self.pieces.iter().try_for_each(|piece| piece.integrate(variable, &mut result, algebra))?;
        Ok(result)
    }

    /// The density of these points, which have distinct variables, as the variables 1, 2 and so on.
    pub fn marginal(mut self, kept: &[Clock], algebra: &mut Algebra) -> Result<Self> {
        let mut kept = kept.to_vec();
        for variable in (1..=self.variables()).rev() {
            if kept.iter().all(|clock| clock.variable != variable) {
                self = self.integrated(variable, algebra)?;
                kept.iter_mut().for_each(|clock| clock.variable -= usize::from(clock.variable > variable));
            }
        }
        if (1..).zip(&kept).all(|(variable, clock)| *clock == Clock::of(variable)) {
            return Ok(self);
        }
        let mut result = Self::default();
        for Piece { zone, mut function } in self.pieces {
            function.keep(&kept);
            result.add(Piece { zone: zone.projected(&kept), function }, algebra)?;
        }
        Ok(result)
    }

    pub fn mass(&self, algebra: &mut Algebra) -> Result<Real> {
        let integral;
        let constant = match self.variables() {
            0 => self,
            last => {
                integral = self.integrated(last, algebra)?.marginal(&[], algebra)?;
                &integral
            }
        };
        let terms = constant.pieces.iter().flat_map(|piece| piece.function.terms());
        Ok(terms.fold(Real::ZERO, |sum, (_, coefficient)| &sum + coefficient))
    }
}
