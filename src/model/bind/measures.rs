//! Checks and resolves rewards and measures.

use std::collections::BTreeMap;

use crate::error::{Result, bail};
use crate::model::expand::Expander;
use crate::model::resolve::Resolver;
use crate::model::{
    Arithmetic, BinaryOp, Expr, MeasureExpr, Query, QueryExpr, Question, Reward, RewardDecl, Symbol, Term, UnaryOp,
    limits,
};

/// Where in a measure its resolution stands.
#[derive(Default)]
struct Within {
    /// The named measures that are being written out.
    open: Vec<String>,
    /// Inside a power or product that is taken from 1. There the `p` of `1 - p` is the small side.
    is_under_one: bool,
}

impl Resolver<'_> {
    pub(super) fn reward(&mut self, declared: &RewardDecl) -> Result<Reward> {
        let rate = declared.rate.as_ref().map(|rate| self.number(rate)).transpose()?.unwrap_or(Term::FALSE);
        let mut impulses: BTreeMap<u32, Term> = BTreeMap::new();
        for (name, value) in &declared.impulses {
            let index = self.net.find_transition(name)?;
            self.bind_variables(&self.net.transitions[index])?;
            let mut value = self.number(value)?;
            self.variables.clear();
            if let Some(earlier) = impulses.remove(&(index as u32)) {
                value = earlier.binary(BinaryOp::Add, value);
            }
            impulses.insert(index as u32, value);
        }
        finite(Reward { rate, impulses: impulses.into_iter().collect() })
    }

    pub(super) fn question(&mut self, measure: &MeasureExpr) -> Result<Question> {
        let mut question = Question::default();
        self.arithmetic(measure, &mut question, &mut Within::default())?;
        if question.queries.is_empty() {
            bail!(
                Model,
                "a measure needs one of reach, mean_time, transient, accumulated, steady, throughput, frequency and quantile"
            );
        }
        Ok(question)
    }

    fn arithmetic(&mut self, measure: &MeasureExpr, question: &mut Question, within: &mut Within) -> Result<()> {
        self.nested(1, |this| match measure {
            MeasureExpr::Number(value) => push_number(question, *value),
            MeasureExpr::Constant(call) => {
                push_number(question, this.constant(call, "a call outside a basic measure")?)
            }
            MeasureExpr::Name(name, span) => this.named_measure(name, question, within).map_err(|e| e.at(*span)),
            MeasureExpr::Query(query) => this.push_query(query, question),
            MeasureExpr::Indexed(..) | MeasureExpr::Sum(_) => this.expanded_measure(measure, question, within),
            MeasureExpr::Function(op, operand) => {
                this.arithmetic(operand, question, within)?;
                question.arithmetic.extend_from_slice(match op {
                    UnaryOp::Log => &[Arithmetic::Log],
                    UnaryOp::Exp => &[Arithmetic::Exp],
                    _ => &[Arithmetic::Number(0.5), Arithmetic::Power],
                });
                Ok(())
            }
            MeasureExpr::Chain(first, rest) => {
                this.arithmetic(first, question, within)?;
                rest.iter().try_for_each(|(op, operand)| this.operation(*op, operand, question, within))
            }
        })
    }

    fn operation(
        &mut self,
        op: BinaryOp,
        operand: &MeasureExpr,
        question: &mut Question,
        within: &mut Within,
    ) -> Result<()> {
        let is_from_one = op == BinaryOp::Subtract && question.arithmetic.last() == Some(&Arithmetic::Number(1.0));
        let outer = within.is_under_one;
        within.is_under_one |= is_from_one && self.is_product(operand);
        self.arithmetic(operand, question, within)?;
        within.is_under_one = outer;
        if op == BinaryOp::Subtract && !outer && complement(question)? {
            return Ok(());
        }
        question.arithmetic.push(match op {
            BinaryOp::Add => Arithmetic::Add,
            BinaryOp::Subtract => Arithmetic::Subtract,
            BinaryOp::Multiply => Arithmetic::Multiply,
            BinaryOp::Divide => Arithmetic::Divide,
            BinaryOp::Power => Arithmetic::Power,
            _ => bail!(Model, "measures combine with + - * / ^, but not with `{}`", op.symbol()),
        });
        Ok(())
    }

    /// Whether it is a product or a power, as written or under a name.
    fn is_product(&self, measure: &MeasureExpr) -> bool {
        let named = if let MeasureExpr::Name(name, _) = measure { self.net.measure(name) } else { None };
        let MeasureExpr::Chain(_, rest) = named.map_or(measure, |declared| &declared.measure) else { return false };
        rest.iter().all(|(op, _)| matches!(op, BinaryOp::Multiply | BinaryOp::Power))
    }

    #[inline(never)]
    fn expanded_measure(&mut self, measure: &MeasureExpr, question: &mut Question, within: &mut Within) -> Result<()> {
        let plain = self.expander.at_depth(self.depth, |expander| expander.measure(measure))?;
        let resolved = self.arithmetic(&plain, question, within);
        resolved
            .map_err(|error| Expander::with_indices(self.net, error, |expander| expander.measure(measure).map(drop)))
    }

    fn named_measure(&mut self, name: &str, question: &mut Question, within: &mut Within) -> Result<()> {
        self.charge(name.len() / 64)?;
        let Some(declared) = self.net.measure(name) else {
            if self.net.symbol(name).is_none() && self.net.item(name)?.is_none() {
                let known = self.net.measures.iter().map(|measure| &*measure.name).chain(self.net.symbol_names());
                bail!(Model, "there is no measure or parameter `{name}`{}", crate::error::suggestion(name, known));
            }
            return match self.number(&Expr::name(name)).ok().and_then(|term| term.constant()) {
                Some(value) => push_number(question, value),
                None => bail!(Model, "`{name}` is no measure; ask for one, such as `steady({name})`"),
            };
        };
        if within.open.iter().any(|open| open == name) {
            bail!(Model, "the measure `{name}` is defined in terms of itself");
        }
        within.open.push(name.to_owned());
        self.arithmetic(&declared.measure, question, within)?;
        within.open.pop();
        Ok(())
    }

    #[inline(never)]
    fn push_query(&mut self, query: &QueryExpr, question: &mut Question) -> Result<()> {
        match self.query(query)? {
            Query::Renewed { reward, goal } if reward.rate == Term::TRUE && reward.impulses.is_empty() => {
                push_resolved(question, Query::MeanTime { goal })
            }
            Query::Renewed { reward, goal } => {
                push_resolved(question, Query::MeanTime { goal: goal.clone() })?;
                push_resolved(question, Query::Renewed { reward, goal })?;
                question.arithmetic.push(Arithmetic::Multiply);
                Ok(())
            }
            query => push_resolved(question, query),
        }
    }

    fn query(&mut self, query: &QueryExpr) -> Result<Query> {
        Ok(match query {
            QueryExpr::Reach { goal, before, from, within } => {
                let goal = self.condition(goal)?;
                let taboo = before.as_ref().map(|taboo| self.condition(taboo)).transpose()?.unwrap_or(Term::FALSE);
                let from = from.as_ref().map_or(Ok(0.0), |time| self.time(time, false))?;
                match self.end(within, true)? {
                    within if within < from => bail!(Model, "the window begins at {from}, after its end at {within}"),
                    within if from > 0.0 => Query::Window { goal, taboo, from, within },
                    within => Query::Reach { goal, taboo, within },
                }
            }
            QueryExpr::MeanTime { goal } => Query::MeanTime { goal: self.condition(goal)? },
            QueryExpr::Transient { value, at } => {
                let reward = self.value(value)?;
                if !reward.impulses.is_empty() {
                    bail!(Model, "a reward with impulses has no value at one instant; use accumulated or steady");
                }
                Query::Transient { value: reward.rate, at: self.time(at, false)? }
            }
            QueryExpr::Accumulated { value, until, within } => {
                let (reward, within) = (self.value(value)?, self.end(within, until.is_some())?);
                match until {
                    Some(goal) if within.is_infinite() => Query::Renewed { reward, goal: self.condition(goal)? },
                    Some(goal) => Query::Until { reward, goal: self.condition(goal)?, within },
                    None => Query::Accumulated { reward, within },
                }
            }
            QueryExpr::Frequency { condition } => Query::Frequency { condition: self.condition(condition)? },
            QueryExpr::Quantile { goal, probability } => match self.constant(probability, "the probability")? {
                probability if 0.0 < probability && probability < 1.0 => {
                    Query::Quantile { goal: self.condition(goal)?, probability }
                }
                other => bail!(Model, "the probability of a quantile must lie between 0 and 1, but it is {other}"),
            },
            QueryExpr::Steady { value } => Query::Steady { reward: self.value(value)? },
            QueryExpr::Throughput { transition, span } => {
                let index = self.net.find_transition(transition).map_err(|e| e.at(*span))?;
                Query::Steady { reward: Reward { rate: Term::FALSE, impulses: vec![(index as u32, Term::TRUE)] } }
            }
        })
    }

    fn value(&mut self, value: &Expr) -> Result<Reward> {
        if let Expr::Name(name, _) = value
            && let Some(Symbol::Reward(index)) = self.net.symbol(name)
        {
            return self.reward(&self.net.rewards[index]);
        }
        finite(Reward { rate: self.number(value)?, impulses: Vec::new() })
    }

    fn end(&mut self, within: &Option<Expr>, may_be_infinite: bool) -> Result<f64> {
        within.as_ref().map_or(Ok(f64::INFINITY), |time| self.time(time, may_be_infinite))
    }

    fn time(&mut self, time: &Expr, may_be_infinite: bool) -> Result<f64> {
        match self.constant(time, "the time")? {
            time if time < 0.0 => bail!(Model, "the time must not be negative, but it is {time}"),
            f64::INFINITY if !may_be_infinite => bail!(Model, "the time must be finite; for the long run use steady"),
            time => Ok(time),
        }
    }
}

fn push_resolved(question: &mut Question, query: Query) -> Result<()> {
    let index = question.queries.iter().position(|known| *known == query).unwrap_or(question.queries.len());
    if index == limits::QUERIES {
        bail!(Limit, "a measure can combine at most {} basic measures", limits::QUERIES);
    }
    if index == question.queries.len() {
        question.queries.push(query);
    }
    question.arithmetic.push(Arithmetic::Query(index));
    Ok(())
}

/// Takes a subtraction from 1 inside the mean that is about to be subtracted, and tells whether it could. The methods
/// then aim at the rare side of `1 - steady(up)`, and no digits cancel.
#[inline(never)]
fn complement(question: &mut Question) -> Result<bool> {
    let [ref earlier @ .., Arithmetic::Number(1.0), Arithmetic::Query(index)] = question.arithmetic[..] else {
        return Ok(false);
    };
    let Some(query) = question.queries[index].complement() else { return Ok(false) };
    // A query that nothing earlier uses is the newest.
    if !earlier.contains(&Arithmetic::Query(index)) {
        question.queries.pop();
    }
    question.arithmetic.truncate(earlier.len());
    push_resolved(question, query).map(|()| true)
}

fn push_number(question: &mut Question, value: f64) -> Result<()> {
    if !value.is_finite() {
        bail!(Model, "a number in a measure must be finite, but it is {value}");
    }
    question.arithmetic.push(Arithmetic::Number(value));
    Ok(())
}

fn finite(reward: Reward) -> Result<Reward> {
    if let Some(value) = reward.terms().filter_map(Term::constant).find(|value| !value.is_finite()) {
        bail!(Model, "a reward must be finite, but it is {value}");
    }
    Ok(reward)
}
