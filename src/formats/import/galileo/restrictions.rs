//! When an event may fail: not while that would break a sequence or a mutex.

use std::collections::{HashMap, HashSet};

use super::builder::Builder;
use super::event::{Event, Life};
use super::graph::postorder;
use super::logic::{ALWAYS, any, not};
use super::plan::Upkeep;
use super::tree::Kind;
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::model::Expr;

/// Gates and events under two neighbours in a sequence, whose formulas are written out for each event.
const MOST_UNDER_SEQUENCE: usize = 64;

impl Builder<'_> {
    /// For the events that sequences and mutexes bind, the conditions under which they may fail.
    pub fn restrictions(&mut self, draft: &mut Draft) -> Result<HashMap<usize, Vec<Expr>>> {
        let mut allowed: HashMap<usize, Vec<Expr>> = HashMap::new();
        self.each(draft, |this, draft, index| {
            let (rule, elements) = (&this.tree.elements[index], &this.tree.elements);
            let mut allow = |draft: &mut Draft, event, condition: Expr| {
                draft.copy(&condition).map(|condition| allowed.entry(event).or_default().push(condition))
            };
            match rule.kind {
                Kind::Sequence => rule.inputs.windows(2).try_for_each(|pair| match elements[pair[1]].event() {
                    Some(event) => {
                        if event.phases > 1 {
                            draft
                                .warn("an event's phases all wait for its turn, as in DFTCalc; in Storm only the last");
                        }
                        allow(draft, pair[1], this.failed(pair[0]))
                    }
                    None => this.keep_order(draft, pair[0], pair[1], &mut allow),
                }),
                Kind::Mutex => rule.inputs.iter().try_for_each(|&input| {
                    if elements[input].event().is_none_or(|event| event.phases > 1) {
                        bail!(Unsupported, "a mutex takes only basic events with one phase");
                    }
                    let others = rule.inputs.iter().filter(|&&other| other != input);
                    allow(draft, input, not(any(others.map(|&other| this.failed(other)))))
                }),
                _ => Ok(()),
            }
        })?;
        Ok(allowed)
    }

    /// As in Storm, no event can fail where `gate` would then have failed and `before` would not.
    fn keep_order(
        &self,
        draft: &mut Draft,
        before: usize,
        gate: usize,
        allow: &mut impl FnMut(&mut Draft, usize, Expr) -> Result<()>,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        let mut walk =
            |start| postorder(&self.plan.below, start, |index| seen.len() <= MOST_UNDER_SEQUENCE && seen.insert(index));
        let under = walk(gate);
        let both = [under.clone(), walk(before)].concat();
        if both.len() > MOST_UNDER_SEQUENCE {
            bail!(Limit, "a gate in it and the input before pass the limit of {MOST_UNDER_SEQUENCE} gates and events");
        }
        let events = || under.iter().filter_map(|&index| Some((index, self.tree.elements[index].event()?)));
        let has_age = |event: &Event| event.phases > 1 || !matches!(event.life, Life::Exponential { .. } | Life::None);
        if events().any(|(_, event)| has_age(event)) {
            bail!(Unsupported, "a gate that waits in a sequence can have no phases, and no Weibull or lognormal lives");
        }
        if self.plan.upkeep[gate] != Upkeep::None || self.plan.upkeep[before] != Upkeep::None {
            bail!(Unsupported, "neither a gate that waits in a sequence nor the input before it can be repaired");
        }
        events().try_for_each(|(event, _)| {
            let mut after = self.after_failure(draft, event, &both)?;
            let earlier = after.get(&before).cloned().unwrap_or_else(|| self.failed(before));
            allow(draft, event, any([not(after.remove(&gate).unwrap_or(ALWAYS)), earlier]))
        })
    }

    /// For the elements above an event, whether they would have failed if it did. They are listed from the bottom up.
    fn after_failure(&self, draft: &mut Draft, event: usize, elements: &[usize]) -> Result<HashMap<usize, Expr>> {
        let mut after = HashMap::from([(event, ALWAYS)]);
        for &index in elements {
            draft.charge(self.plan.below[index].len() / 8)?;
            if self.plan.below[index].iter().any(|input| after.contains_key(input)) {
                let mut failed = |input| draft.copy(after.get(&input).unwrap_or(&self.failed(input)));
                let condition = self.condition(index, &mut failed)?;
                after.insert(index, condition);
            }
        }
        Ok(after)
    }
}
