//! A problem on its way to a smaller or an equivalent one.

use std::sync::Arc;

use serde_json::{Value, json};

use super::colour_blind::colour_blind;
use super::means::{general, is_insensitive, may_be_insensitive, twin};
use super::serials::without_serials;
use super::slice::slice;
use super::stages::{staged, stages_of};
use super::symmetry::counted;
use crate::error::{ErrorKind, Result};
use crate::model::{Model, Payoff, Query, Term, Transition};
use crate::process::Watch;
use crate::structure::restate::restated;
use crate::structure::unfolding::unfold;
use crate::structure::window;

/// The work that unfolding may take where it is only tried, since the colours may be endless.
const UNFOLDING_WORK: u64 = 400_000;
/// The work of one search for exchangeable units: about a second.
const SYMMETRY_WORK: u64 = 20_000_000;
/// Units within units are counted from the inside out, as disks in shelves in racks.
const SYMMETRY_LEVELS: usize = 3;

/// The queries have the same values on the model as the first ones had on theirs. Places and transitions have other
/// numbers, so `Model::term` gives terms that do not fit it.
#[derive(Clone)]
pub(crate) struct Reduction {
    pub model: Arc<Model>,
    pub queries: Vec<Query>,
    /// What was done, for `details`.
    pub steps: Vec<Value>,
}

impl Reduction {
    pub fn none(model: &Arc<Model>, queries: &[Query]) -> Self {
        Self { model: model.clone(), queries: queries.to_vec(), steps: Vec::new() }
    }

    /// Whether the text says all there is. A callback may read any place, and knows places by their numbers.
    pub fn is_transparent(&self) -> bool {
        let terms = self.model.transitions.iter().flat_map(Transition::terms);
        let mut terms = terms.chain(&self.model.importance).chain(self.queries.iter().flat_map(Query::terms));
        self.model.foreign.is_none() && !terms.any(|term| term.contains(|part| matches!(part, Term::Callback(_))))
    }

    pub fn then(&self, model: Arc<Model>, queries: Vec<Query>, step: Value) -> Self {
        Self { model, queries, steps: self.steps.iter().cloned().chain([step]).collect() }
    }

    /// With a direct query in place of one that is not. Such a query shares its problem with no other.
    pub fn restated(self) -> Result<Self> {
        let [query] = &self.queries[..] else { return Ok(self) };
        let (model, query) = restated(&self.model, query)?;
        Ok(Self { model, queries: vec![query], ..self })
    }

    /// With a countdown to the opening of a window, if there is one.
    pub fn counted_down(self) -> Self {
        match window::counted_down(&self.model, &self.queries[0]) {
            Some((model, query)) => Self { model: Arc::new(model), queries: vec![query], ..self },
            None => self,
        }
    }

    /// With ordered places for tokens whose colours only number them.
    pub fn ordered(self) -> Self {
        let may_be = self.model.is_coloured() && self.is_transparent();
        match may_be.then(|| without_serials(&self.model, &self.queries)).flatten() {
            Some(model) => self.then(Arc::new(model), self.queries.clone(), json!({"kind": "order"})),
            None => self,
        }
    }

    /// Without what cannot influence the queries.
    pub fn sliced(self) -> Self {
        let Some((model, queries)) = self.is_transparent().then(|| slice(&self.model, &self.queries)).flatten() else {
            return self;
        };
        let places = self.model.places.len() - model.places.len();
        let transitions = self.model.transitions.len() - model.transitions.len();
        self.then(
            model,
            queries,
            json!({"kind": "slice", "dropped_places": places, "dropped_transitions": transitions}),
        )
    }

    /// Without colours, or `None` where they cannot be written out with little work.
    pub fn unfolded(self, watch: &Watch) -> Result<Option<Self>> {
        let query = match &self.queries[..] {
            _ if !self.model.is_coloured() => return Ok(Some(self)),
            [query] => query,
            _ => return Ok(None),
        };
        match watch.with_budget(UNFOLDING_WORK, |watch| unfold(&self.model, query, watch)).0 {
            Ok((model, query)) => {
                let step =
                    json!({"kind": "unfolding", "places": model.places.len(), "transitions": model.transitions.len()});
                Ok(Some(self.then(model, vec![query], step).sliced()))
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => watch.poll().map(|()| None),
            Err(_) => Ok(None),
        }
    }

    /// Without colours, or `None` where they may decide something. The net loses its importance.
    pub fn colour_blind(&self) -> Option<Self> {
        let ([query], true) = (&self.queries[..], self.model.is_coloured() && self.is_transparent()) else {
            return None;
        };
        let (model, query) = colour_blind(&self.model, query)?;
        Some(self.then(Arc::new(model), vec![query], json!({"kind": "dropped-colours"})))
    }

    /// With counts for exchangeable units, or `None` where none are found. The net loses its importance.
    pub fn counted(&self, watch: &Watch) -> Result<Option<Self>> {
        let mut found: Option<Self> = None;
        if self.queries.len() > 1 || !self.is_transparent() {
            return Ok(None);
        }
        for _ in 0..SYMMETRY_LEVELS {
            let latest = found.as_ref().unwrap_or(self);
            let next =
                match watch.with_budget(SYMMETRY_WORK, |watch| counted(&latest.model, &latest.queries[0], watch)).0 {
                    Err(error) if error.kind() == ErrorKind::Interrupted => watch.poll().map(|()| None),
                    next => next,
                };
            let Some((model, query, units)) = next? else { break };
            found = Some(latest.then(Arc::new(model), vec![query], json!({"kind": "symmetry", "units": units})));
        }
        Ok(found)
    }

    /// With an exponential delay of the same mean for each general one. It is the caller's to show that this changes
    /// no value.
    pub fn with_means(&self) -> Self {
        let names: Vec<&str> = general(&self.model).map(|own| own.name.as_str()).collect();
        self.then(
            Arc::new(twin(&self.model)),
            self.queries.clone(),
            json!({"kind": "insensitivity", "transitions": names}),
        )
    }

    /// The same, or `None` unless the queries are of the long run and the text shows that it is insensitive.
    pub fn by_means(&self, watch: &Watch) -> Result<Option<Self>> {
        let is_long_run = self.queries.iter().all(|query| query.objective().payoff == Payoff::LongRunRate);
        if !is_long_run || !may_be_insensitive(&self.model) || !self.is_transparent() {
            return Ok(None);
        }
        let plain = self.clone().unfolded(watch)?.filter(|plain| may_be_insensitive(&plain.model));
        Ok(plain.and_then(|plain| Some(plain.with_means()).filter(|own| is_insensitive(&plain.model, &own.model))))
    }

    /// With exponential stages for Erlang delays, or `None` where no delay can have them.
    pub fn staged(self, watch: &Watch) -> Result<Option<Self>> {
        if !self.model.transitions.iter().any(|transition| stages_of(transition).is_some()) || !self.is_transparent() {
            return Ok(None);
        }
        let Some(plain) = self.unfolded(watch)? else { return Ok(None) };
        Ok(staged(&plain.model, &plain.queries)
            .map(|(model, queries, names)| plain.then(model, queries, json!({"kind": "stages", "transitions": names}))))
    }
}
