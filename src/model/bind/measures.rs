//! Checks and resolves rewards and measures.

use std::collections::BTreeMap;

use crate::error::{Result, bail};
use crate::model::resolve::Resolver;
use crate::model::{
    Arithmetic, BinaryOp, Expr, MeasureExpr, Query, QueryExpr, Question, Reward, RewardDecl, Symbol, Term, limits,
};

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
        self.arithmetic(measure, &mut question, &mut Vec::new())?;
        if question.queries.is_empty() {
            bail!(Model, "a measure needs one of reach, mean_time, transient, accumulated, steady and throughput");
        }
        Ok(question)
    }

    fn arithmetic(&mut self, measure: &MeasureExpr, question: &mut Question, open: &mut Vec<String>) -> Result<()> {
        self.nested(1, |this| match measure {
            MeasureExpr::Number(value) => push_number(question, *value),
            MeasureExpr::Name(name, span) => this.named_measure(name, question, open).map_err(|e| e.at(*span)),
            MeasureExpr::Query(query) => this.push_query(query, question),
            MeasureExpr::Chain(first, rest) => {
                this.arithmetic(first, question, open)?;
                for (op, operand) in rest {
                    this.arithmetic(operand, question, open)?;
                    if *op == BinaryOp::Subtract && complement(question)? {
                        continue;
                    }
                    question.arithmetic.push(match op {
                        BinaryOp::Add => Arithmetic::Add,
                        BinaryOp::Subtract => Arithmetic::Subtract,
                        BinaryOp::Multiply => Arithmetic::Multiply,
                        BinaryOp::Divide => Arithmetic::Divide,
                        _ => bail!(Model, "measures combine with + - * /, but not with `{}`", op.symbol()),
                    });
                }
                Ok(())
            }
        })
    }

    fn named_measure(&mut self, name: &str, question: &mut Question, open: &mut Vec<String>) -> Result<()> {
        self.charge(name.len() / 64)?;
        let Some(declared) = self.net.measure(name) else {
            if self.net.symbol(name).is_none() {
                let known = self.net.measures.iter().map(|measure| &*measure.name).chain(self.net.symbol_names());
                bail!(Model, "there is no measure or parameter `{name}`{}", crate::error::suggestion(name, known));
            }
            return match self.number(&Expr::name(name)).ok().and_then(|term| term.constant()) {
                Some(value) => push_number(question, value),
                None => bail!(Model, "`{name}` is no measure; ask for one, such as `steady({name})`"),
            };
        };
        if open.iter().any(|open| open == name) {
            bail!(Model, "the measure `{name}` is defined in terms of itself");
        }
        open.push(name.to_owned());
        self.arithmetic(&declared.measure, question, open)?;
        open.pop();
        Ok(())
    }

    #[inline(never)]
    fn push_query(&mut self, query: &QueryExpr, question: &mut Question) -> Result<()> {
        push_resolved(question, self.query(query)?)
    }

    fn query(&mut self, query: &QueryExpr) -> Result<Query> {
        Ok(match query {
            QueryExpr::Reach { goal, before, within } => Query::Reach {
                goal: self.condition(goal)?,
                taboo: before.as_ref().map(|taboo| self.condition(taboo)).transpose()?.unwrap_or(Term::FALSE),
                within: within.as_ref().map(|time| self.time(time, true)).transpose()?.unwrap_or(f64::INFINITY),
            },
            QueryExpr::MeanTime { goal } => Query::MeanTime { goal: self.condition(goal)? },
            QueryExpr::Transient { value, at } => {
                let reward = self.value(value)?;
                if !reward.impulses.is_empty() {
                    bail!(Model, "a reward with impulses has no value at one instant; use accumulated or steady");
                }
                Query::Transient { value: reward.rate, at: self.time(at, false)? }
            }
            QueryExpr::Accumulated { value, within } => {
                Query::Accumulated { reward: self.value(value)?, within: self.time(within, false)? }
            }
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
