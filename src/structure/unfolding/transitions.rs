//! Writes a coloured transition out as one plain transition for each binding.

use std::collections::BTreeMap;

use super::lowering::{Lowering, sum, times};
use super::palette::{Value, outputs};
use crate::error::{Result, bail};
use crate::model::{BinaryOp, Delay, Law, Term, Token, Transition, UNLIMITED_SERVERS, UnaryOp, WeightedArc, whole};

/// What a transition becomes.
pub(super) struct Copies {
    /// In the order of the bindings.
    pub bindings: Vec<Transition>,
    /// One server's general delay, which the bindings share. When it ends, it puts a token in a place of its own, and
    /// one of the bindings takes that before anything else can happen.
    pub timer: Option<Transition>,
}

fn one_token(place: u32) -> WeightedArc {
    WeightedArc { place, weight: Term::TRUE, token: None }
}

fn join_arcs(arcs: Vec<(u32, Term)>) -> Result<Vec<WeightedArc>> {
    let mut weights: BTreeMap<u32, Vec<Term>> = BTreeMap::new();
    for (place, weight) in arcs {
        weights.entry(place).or_default().push(checked_count(weight)?);
    }
    let join = |(place, weights)| Ok(WeightedArc { place, weight: checked_count(sum(weights))?, token: None });
    weights.into_iter().filter(|(_, weights)| weights.iter().any(|weight| *weight != Term::FALSE)).map(join).collect()
}

/// The simulator checks only the numbers that are not constants.
fn checked_count(term: Term) -> Result<Term> {
    let count = |value| whole(value, "an arc weight or a value of `set`", 0).map(f64::from).map(Term::Constant);
    term.constant().map_or(Ok(term), count)
}

fn checked_strength(term: Term) -> Result<Term> {
    match term.constant() {
        Some(value) if !(0.0..f64::INFINITY).contains(&value) => bail!(Model, "a rate or weight would be {value}"),
        _ => Ok(term),
    }
}

/// The least quotient over the input arcs.
fn degree(inputs: &[WeightedArc]) -> Term {
    const UNBOUNDED: Term = Term::Constant(f64::INFINITY);
    let quotient = |arc: &WeightedArc| {
        let tokens = Term::Place(arc.place);
        if arc.weight == Term::TRUE {
            return tokens;
        }
        let quotient = Term::unary(UnaryOp::Floor, tokens.binary(BinaryOp::Divide, arc.weight.clone()));
        Term::choose(arc.weight.clone().binary(BinaryOp::Greater, Term::FALSE), quotient, UNBOUNDED)
    };
    let least = inputs.iter().map(quotient).reduce(|a, b| a.binary(BinaryOp::Min, b)).unwrap_or(UNBOUNDED);
    if inputs.iter().any(|arc| arc.fixed_weight().is_some()) {
        return least;
    }
    Term::choose(least.clone().binary(BinaryOp::Less, UNBOUNDED), least, Term::TRUE)
}

impl Lowering<'_> {
    pub fn enabled(&self, index: usize) -> Result<Term> {
        let enabling = |binding: &Vec<Value>| Ok(self.demands(&self.coloured.transitions[index], binding)?.enabling());
        Ok(Term::any(self.palette.bindings[index].iter().map(enabling).collect::<Result<Vec<_>>>()?))
    }

    /// The parts of a binding's copy that decide whether it is enabled.
    fn demands(&self, transition: &Transition, binding: &[Value]) -> Result<Transition> {
        let (mut inputs, mut guard) = (Vec::new(), vec![self.lower(&transition.guard, binding)?]);
        for arc in &transition.inputs {
            let weight = self.lower(&arc.weight, binding)?;
            let of_value = |variable: u32| self.place_of(arc.place, &binding[variable as usize]);
            match arc.variable().map_or(Some(self.places_of(arc.place).start), of_value) {
                Some(place) => inputs.push((place, weight)),
                None => guard.push(weight.binary(BinaryOp::Equal, Term::FALSE)),
            }
        }
        for (variable, value) in (0..).zip(binding).filter(|&(variable, _)| transition.home_of(variable).is_none()) {
            let places = transition.arcs_of(variable).filter_map(|arc| self.place_of(arc.place, value));
            let is_there = Term::any(places.map(|place| Term::Place(place).binary(BinaryOp::AtLeast, Term::TRUE)));
            let weights = transition.arcs_of(variable).map(|arc| self.lower(&arc.weight, binding));
            let is_taken = Term::any(weights.collect::<Result<Vec<_>>>()?);
            let is_blank = Term::Constant(f64::from(value.iter().all(|&field| field == 0.0)));
            let may_go_without = transition.may_go_without(variable);
            guard.push(if may_go_without { Term::choose(is_taken, is_there, is_blank) } else { is_there });
        }
        Ok(Transition {
            name: transition.name.clone(),
            inputs: join_arcs(inputs)?,
            outputs: Vec::new(),
            variables: Vec::new(),
            guard: Term::all(guard),
            room: self.lower(&transition.room, binding)?,
            delay: match &transition.delay {
                Delay::Exponential(rate) => Delay::Exponential(checked_strength(self.lower(rate, binding)?)?),
                _ => Delay::Immediate,
            },
            weight: Term::TRUE,
            updates: Vec::new(),
            resets: transition.resets.clone(),
            ..*transition
        })
    }

    /// The transition under one binding, as if it had no other.
    fn alone(&self, transition: &Transition, binding: &[Value]) -> Result<Transition> {
        let lower = |term: &Term| self.lower(term, binding);
        let mut copy = self.demands(transition, binding)?;
        let mut arcs = Vec::new();
        for arc in &transition.outputs {
            let weight = lower(&arc.weight)?;
            if arc.token.is_none() {
                arcs.push((self.places_of(arc.place).start, weight));
            } else if weight != Term::FALSE {
                let fields = if let Some(Token::Record(fields)) = &arc.token { &fields[..] } else { &[] };
                for value in outputs(self.coloured, arc, binding)? {
                    let is = |(field, &number)| Ok(lower(field)?.binary(BinaryOp::Equal, Term::Constant(number)));
                    let is_made = Term::all(fields.iter().zip(&value).map(is).collect::<Result<Vec<_>>>()?);
                    let amount = Term::choose(is_made, self.copy(&weight)?, Term::FALSE);
                    arcs.extend(self.place_of(arc.place, &value).map(|place| (place, amount)));
                }
            }
        }
        copy.outputs = join_arcs(arcs)?;
        copy.weight = checked_strength(lower(&transition.weight)?)?;
        for (place, value) in &transition.updates {
            copy.updates.push((self.places_of(*place).start, checked_count(lower(value)?)?));
        }
        match &transition.delay {
            Delay::General(law) => copy.delay = Delay::General(law.clone()),
            Delay::Dependent(kind, terms) => {
                let terms = terms.iter().map(lower).collect::<Result<Vec<_>>>()?;
                let numbers = terms.iter().map(Term::constant).collect::<Option<Vec<_>>>();
                copy.delay = match numbers.map(|numbers| Law::new(*kind, &numbers)).transpose()? {
                    // A delay of 0 that was worked out is still a timer.
                    None | Some(Law::Fixed(0.0)) => Delay::Dependent(*kind, terms),
                    Some(law) => Delay::General(law),
                };
            }
            Delay::Immediate | Delay::Exponential(_) => {}
        }
        Ok(copy)
    }

    /// `due` is a place that is free for the timer's use, and `urgent` a priority above all others.
    pub fn copies(&self, index: usize, due: u32, urgent: Option<i32>) -> Result<Copies> {
        let (transition, bindings) = (&self.coloured.transitions[index], &self.palette.bindings[index]);
        let mut copies = bindings.iter().map(|binding| self.alone(transition, binding)).collect::<Result<Vec<_>>>()?;
        let is_unlimited = transition.servers == UNLIMITED_SERVERS && transition.delay != Delay::Immediate;
        if copies.len() <= 1 || is_unlimited {
            return Ok(Copies { bindings: copies, timer: None });
        }
        let degrees = degrees(&copies);
        let total = sum(degrees.iter().cloned());
        let share = |degree: &Term, servers: u32| {
            let servers = Term::Constant(f64::from(servers));
            let all = self.copy(&total)?.binary(BinaryOp::Max, servers.clone());
            Ok(times(servers, degree.clone()).binary(BinaryOp::Divide, all))
        };
        if transition.is_markovian() {
            for (copy, degree) in copies.iter_mut().zip(&degrees) {
                let (strength, servers) = match &mut copy.delay {
                    Delay::Exponential(rate) => (rate, transition.servers),
                    _ => (&mut copy.weight, 1),
                };
                *strength = times(strength.clone(), share(degree, servers)?);
                copy.servers = 1;
            }
            return Ok(Copies { bindings: copies, timer: None });
        }
        if transition.servers > 1 || transition.delay_reads_variables() {
            bail!(Unsupported, "its bindings share several servers of a general delay, or one whose delay reads them");
        }
        let Some(urgent) = urgent else { bail!(Unsupported, "no priority is left above the net's highest") };
        let is_even = copies.iter().all(|copy| copy.weight == copies[0].weight);
        let chances: Vec<Term> = (copies.iter().zip(degrees))
            .map(|(copy, degree)| match is_even {
                true => degree,
                false => Term::choose(degree.clone(), times(copy.weight.clone(), degree), Term::FALSE),
            })
            .collect();
        let is_running = Term::Place(due).binary(BinaryOp::Equal, Term::FALSE);
        let timer = Transition {
            inputs: Vec::new(),
            outputs: vec![one_token(due)],
            guard: Term::any(copies.iter().map(Transition::enabling)).binary(BinaryOp::And, is_running),
            room: Term::TRUE,
            weight: if is_even {
                copies[0].weight.clone()
            } else {
                sum(chances.clone()).binary(BinaryOp::Divide, total)
            },
            updates: Vec::new(),
            resets: Vec::new(),
            ..copies[0].clone()
        };
        for (copy, chance) in copies.iter_mut().zip(chances) {
            copy.inputs.push(one_token(due));
            (copy.delay, copy.priority, copy.weight, copy.resume) = (Delay::Immediate, urgent, chance, false);
        }
        Ok(Copies { bindings: copies, timer: Some(timer) })
    }
}

/// The degree of each copy, or 0 where it is not enabled, in the markings in which some copy is enabled.
fn degrees(copies: &[Transition]) -> Vec<Term> {
    let conditions = |copy: &Transition| {
        let running = Transition { inputs: Vec::new(), ..copy.clone() }.enabling();
        running.conjuncts().into_iter().cloned().collect::<Vec<_>>()
    };
    let conditions: Vec<Vec<Term>> = copies.iter().map(conditions).collect();
    let shared: Vec<&Term> =
        conditions[0].iter().filter(|part| conditions.iter().all(|others| others.contains(part))).collect();
    let guarded = |(copy, parts): (&Transition, &Vec<Term>)| {
        let own = parts.iter().filter(|part| !shared.contains(part)).cloned();
        Term::choose(Term::all(own), degree(&copy.inputs), Term::FALSE)
    };
    copies.iter().zip(&conditions).map(guarded).collect()
}
