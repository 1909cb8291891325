//! Checks and resolves transitions.

use std::collections::{BTreeMap, HashMap};

use crate::error::{Result, bail};
use crate::model::resolve::{Open, Resolver};
use crate::model::{
    ArcDecl, BinaryOp, DelayExpr, Expr, Term, TokenExpr, Transition, TransitionDecl, UNLIMITED_SERVERS, Variable,
    WeightedArc, limits, whole,
};

impl Resolver<'_> {
    /// The term for `enabled(T)`.
    #[inline(never)]
    pub fn enabled(&mut self, index: usize) -> Result<Term> {
        /// The frames of a transition's resolution weigh about as much as this many levels of an expression.
        const LEVELS: usize = 8;
        let declared = &self.net.transitions[index];
        self.reads_marking(&declared.name)?;
        if declared.inputs.iter().any(|arc| arc.token.is_some()) {
            return Ok(Term::Enabled(index as u32));
        }
        self.nested(LEVELS, |this| {
            this.inside(Open::Enabling(index), &declared.name, |this| Ok(this.enabling_part(declared)?.enabling()))
        })
    }

    pub(super) fn transition(&mut self, declared: &TransitionDecl) -> Result<Transition> {
        let mut transition = self.enabling_part(declared)?;
        if let Some(servers) = &declared.servers {
            // Here `inf` is a keyword, even where a place has that name.
            let unlimited = matches!(servers, Expr::Name(name, _) if name == "inf");
            let count = if unlimited { f64::INFINITY } else { self.constant(servers, "the number of servers")? };
            transition.servers = match count {
                f64::INFINITY => UNLIMITED_SERVERS,
                count => whole(count, "the number of servers", 1)? as u32,
            };
        }
        if let Some(priority) = &declared.priority {
            transition.priority = self.whole(priority, "the priority", i32::MIN)?;
        }
        if let Some(weight) = &declared.weight {
            transition.weight = non_negative(self.number(weight)?, "the weight")?;
        }
        if let Some(rarity) = &declared.rarity {
            transition.rarity = Some(self.whole(rarity, "the rarity", 0)? as u32);
        }
        for name in &declared.resets {
            transition.resets.push(self.net.find_transition(name)? as u32);
        }
        self.variables.clear();
        Ok(transition)
    }

    /// Brings the variables of the input arcs into scope.
    pub(super) fn bind_variables(&mut self, declared: &TransitionDecl) -> Result<()> {
        for arc in &declared.inputs {
            let place = &self.net.places[self.net.find_place(&arc.place).map_err(|e| e.at(arc.span))?];
            self.charge(1 + self.variables.len() / 16 + arc.place.len() / 64)?;
            if let (Some(TokenExpr::Variable(name)), Some(colour)) = (&arc.token, self.colour_of(place)?)
                && self.variable(name).is_none()
            {
                if self.variables.len() == limits::FIELDS {
                    bail!(Limit, "a transition can bind at most {} variables", limits::FIELDS);
                }
                self.variables.push(Variable { name: name.clone(), colour });
            }
        }
        Ok(())
    }

    /// The parts that decide whether the transition is enabled; the other clauses have their defaults.
    fn enabling_part(&mut self, declared: &TransitionDecl) -> Result<Transition> {
        self.bind_variables(declared)?;
        let guard = declared.guard.as_ref().map(|guard| self.condition(guard)).transpose();
        let mut transition = Transition {
            name: declared.name.clone(),
            inputs: self.arcs(&declared.inputs, true)?,
            outputs: self.arcs(&declared.outputs, false)?,
            variables: self.variables[self.first_visible..].to_vec(),
            guard: guard.map_err(|e| e.within("guard"))?.unwrap_or(Term::TRUE),
            room: Term::TRUE,
            delay: self.delay(&declared.delay)?,
            servers: 1,
            priority: i32::from(declared.delay == DelayExpr::Immediate),
            weight: Term::TRUE,
            updates: self.updates(declared)?,
            resets: Vec::new(),
            resume: declared.resume,
            rarity: None,
        };
        transition.room = self.room(&transition)?;
        Ok(transition)
    }

    fn arcs(&mut self, declared: &[ArcDecl], input: bool) -> Result<Vec<WeightedArc>> {
        let mut arcs: Vec<WeightedArc> = Vec::new();
        let mut plain = HashMap::new();
        for arc in declared {
            let side = if input { "arc from" } else { "arc to" };
            let flow =
                self.arc(arc, input).map_err(|e| e.within(format_args!("{side} `{}`", arc.place)).at(arc.span))?;
            let index = if flow.token.is_none() { *plain.entry(flow.place).or_insert(arcs.len()) } else { arcs.len() };
            match arcs.get_mut(index) {
                Some(first) => {
                    let earlier = std::mem::replace(&mut first.weight, Term::FALSE);
                    first.weight = count(earlier.binary(BinaryOp::Add, flow.weight), "the sum of repeated arcs")?;
                }
                None => arcs.push(flow),
            }
        }
        Ok(arcs)
    }

    fn arc(&mut self, arc: &ArcDecl, input: bool) -> Result<WeightedArc> {
        let place = self.net.find_place(&arc.place)?;
        let token = match (&arc.token, self.colour_of(&self.net.places[place])?) {
            (None, None) => None,
            (None, Some(_)) => bail!(Model, "the place is coloured, so name a token, as in `{}(x)`", arc.place),
            (Some(_), None) => bail!(Model, "the place has no type, so its tokens cannot be named"),
            (Some(TokenExpr::Record(_)), _) if input => bail!(Model, "an input binds a variable; test it with `when`"),
            (Some(token), Some(colour)) => Some(self.token(token, colour)?),
        };
        Ok(WeightedArc { place: place as u32, weight: count(self.number(&arc.weight)?, "the weight")?, token })
    }

    fn updates(&mut self, declared: &TransitionDecl) -> Result<Vec<(u32, Term)>> {
        let mut updates = BTreeMap::new();
        for (name, value) in &declared.updates {
            let place = self.net.find_place(name)?;
            if self.net.places[place].colour.is_some() {
                bail!(Model, "`set` cannot change the coloured place `{name}`");
            }
            if updates.insert(place as u32, count(self.number(value)?, "the value of `set`")?).is_some() {
                bail!(Model, "`{name}` is set twice");
            }
        }
        Ok(updates.into_iter().collect())
    }

    /// The condition, on the marking before the firing, that every capacity holds after it.
    fn room(&mut self, transition: &Transition) -> Result<Term> {
        let mut after: BTreeMap<u32, Term> = BTreeMap::new();
        for (op, arcs) in [(BinaryOp::Subtract, &transition.inputs), (BinaryOp::Add, &transition.outputs)] {
            for arc in arcs {
                let so_far = after.remove(&arc.place).unwrap_or(Term::Place(arc.place));
                after.insert(arc.place, so_far.binary(op, arc.weight.clone()));
            }
        }
        let mut filled: BTreeMap<u32, Option<&Term>> = transition.outputs.iter().map(|arc| (arc.place, None)).collect();
        filled.extend(transition.updates.iter().map(|(place, value)| (*place, Some(value))));
        let mut conditions = Vec::new();
        for (place, update) in filled {
            let Some(capacity) = self.capacity_of(&self.net.places[place as usize])? else { continue };
            let is_stale = |term: &Term| match term {
                Term::Count { place, .. } => after.contains_key(place),
                term => matches!(term, Term::Enabled(_) | Term::Callback(_)) && !after.is_empty(),
            };
            if update.is_some_and(|value| value.contains(is_stale)) {
                let name = &self.net.places[place as usize].name;
                bail!(
                    Model,
                    "`set` cannot fill `{name}`, which has a capacity, from a count, `enabled` or callback that the \
                     arcs may change; use a guard instead of the capacity"
                );
            }
            let mut charged = Ok(());
            let tokens = update.unwrap_or(&Term::Place(place)).substitute(&mut |term| {
                let Term::Place(place) = term else { return None };
                let value = after.get(place).filter(|_| charged.is_ok())?;
                let mut nodes = 0;
                value.visit(&mut |_| nodes += 1);
                charged = self.charge(nodes);
                Some(value.clone())
            });
            charged?;
            conditions.push(tokens.binary(BinaryOp::AtMost, Term::Constant(f64::from(capacity))));
        }
        Ok(Term::all(conditions))
    }
}

/// Checks now what is constant; the rest is checked as the net runs.
fn count(term: Term, what: &str) -> Result<Term> {
    match term.constant() {
        Some(value) => Ok(Term::Constant(f64::from(whole(value, what, 0)?))),
        None => Ok(term),
    }
}

pub(super) fn non_negative(term: Term, what: &str) -> Result<Term> {
    match term.constant() {
        Some(value) if !(value >= 0.0 && value.is_finite()) => {
            bail!(Model, "{what} must be finite and not negative, but it is {value}")
        }
        _ => Ok(term),
    }
}
