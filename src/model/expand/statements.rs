//! The parts that a net's blocks make.

use std::rc::Rc;

use super::Expander;
use crate::error::{Error, Result};
use crate::model::{
    ArcDecl, Definition, Expr, Initial, MeasureDecl, Name, Net, PlaceDecl, RewardDecl, Statement, TransitionDecl,
};

impl Net {
    /// The same net, with the parts that its blocks make under the parameters as they are now.
    pub(in crate::model) fn expanded(&self) -> Result<Self> {
        Expander::new(self).at_depth(0, Expander::whole_net)
    }

    /// Adds to a fault in one of the parts the indices with which a loop has made it.
    pub(in crate::model) fn with_indices(&self, error: Error) -> Error {
        match self.blocks.is_empty() {
            true => error,
            false => Expander::with_indices(self, error, |expander| expander.whole_net().map(drop)),
        }
    }

    /// The same net without loops, indices that vary, or operators over ranges. The numbers that these have read
    /// become formulas, since to set them could no longer change the net as it should.
    pub fn written_out(&self) -> Result<Self> {
        let (mut parts, mut net) = (Vec::new(), self.frame());
        let mut expander = Expander::new(self);
        let params: Vec<Definition> = expander.at_depth(0, |this| {
            net.importance = this.optional(&self.importance)?;
            for part in self.parts(self.counts().map(|count| 0..count)) {
                parts.push(this.part(&part)?);
            }
            self.params.iter().map(|param| this.definition(param)).collect()
        })?;
        for (index, param) in params.into_iter().enumerate() {
            let is_size = self.sizes.contains(&index) || expander.params_read().contains(&index);
            if is_size && !matches!(param.value, Expr::List(_)) {
                net.add_formula(param)
            } else {
                net.add_param(param)
            }?;
        }
        net.overridden.clear();
        parts.into_iter().try_for_each(|part| net.add_part(part)).map(|()| net)
    }

    fn parts(&self, stretches: [std::ops::Range<usize>; 5]) -> impl Iterator<Item = Statement<String>> {
        let [places, formulas, transitions, rewards, measures] = stretches;
        (self.places[places].iter().cloned().map(Box::new).map(Statement::Place))
            .chain(self.formulas[formulas].iter().cloned().map(Statement::Formula))
            .chain(self.transitions[transitions].iter().cloned().map(Box::new).map(Statement::Transition))
            .chain(self.rewards[rewards].iter().cloned().map(Statement::Reward))
            .chain(self.measures[measures].iter().cloned().map(Statement::Measure))
    }
}

impl Expander<'_> {
    fn whole_net(&mut self) -> Result<Net> {
        let (old, mut net) = (self.net, self.net.frame());
        self.formulas = Some(Default::default());
        old.params.iter().try_for_each(|param| net.add_param(param.clone()).map(drop))?;
        for (stretches, block) in old.stretches() {
            old.parts(stretches).try_for_each(|part| net.add_part(part))?;
            if let Some(block) = block {
                let before = net.counts();
                self.statement(&block.statement, &mut net)?;
                net.add_block(block.statement.clone(), before);
            }
        }
        net.sizes.clone_from(self.params_read());
        Ok(net)
    }

    fn statement(&mut self, statement: &Statement, net: &mut Net) -> Result<()> {
        match statement {
            Statement::For(range, body) => self.each(std::slice::from_ref(range), &mut |this| {
                body.iter().try_for_each(|inner| this.statement(inner, net))
            }),
            _ => self.add(statement, net),
        }
    }

    #[inline(never)]
    fn add(&mut self, statement: &Statement, net: &mut Net) -> Result<()> {
        let part = self.part(statement)?;
        if let (Statement::Formula(formula), Some(formulas)) = (&part, &mut self.formulas) {
            formulas.insert(formula.name.clone(), Rc::new(formula.value.clone()));
        }
        net.add_part(part)
    }

    fn part<N: Name>(&mut self, statement: &Statement<N>) -> Result<Statement<String>> {
        let (part, span) = match statement {
            Statement::Place(own) => (self.place(own).map(Box::new).map(Statement::Place), own.span),
            Statement::Formula(own) => (self.definition(own).map(Statement::Formula), own.span),
            Statement::Transition(own) => (self.transition(own).map(Box::new).map(Statement::Transition), own.span),
            Statement::Reward(own) => (self.reward(own).map(Statement::Reward), own.span),
            Statement::Measure(own) => (self.named_question(own).map(Statement::Measure), own.span),
            Statement::For(..) => unreachable!("a loop is no single part"),
        };
        part.map_err(|error| error.at(span))
    }

    fn declared(&mut self, kind: &str, name: &impl Name) -> Result<String> {
        let (_, base, indices) = name.split();
        let name = self.name(base, indices)?;
        self.declares(kind, &name);
        Ok(name)
    }

    /// A list in which each item is repeated by the loops of its name.
    fn repeated<N: Name, T, U>(
        &mut self,
        items: &[T],
        name: impl Fn(&T) -> &N,
        make: impl Fn(&mut Self, String, &T) -> Result<U>,
    ) -> Result<Vec<U>> {
        let mut made = Vec::with_capacity(items.len());
        for item in items {
            let (loops, base, indices) = name(item).split();
            self.each(loops, &mut |this| {
                this.charge(1)?;
                let name = this.reference(base, indices)?;
                make(this, name, item).map(|one| made.push(one))
            })?;
        }
        Ok(made)
    }

    fn values<N: Name>(&mut self, values: &[(N, Expr)]) -> Result<Vec<(String, Expr)>> {
        self.repeated(values, |(name, _)| name, |this, name, (_, value)| Ok((name, this.expr(value)?)))
    }

    fn arcs<N: Name>(&mut self, arcs: &[ArcDecl<N>]) -> Result<Vec<ArcDecl>> {
        let make = |this: &mut Self, place, arc: &ArcDecl<N>| {
            let token = arc.token.as_ref().map(|token| this.token(token)).transpose()?;
            Ok(ArcDecl { place, weight: this.expr(&arc.weight)?, token, span: arc.span })
        };
        self.repeated(arcs, |arc| &arc.place, make)
    }

    fn definition<N: Name>(&mut self, own: &Definition<N>) -> Result<Definition> {
        Ok(Definition { name: self.declared("formula", &own.name)?, value: self.expr(&own.value)?, span: own.span })
    }

    fn place<N: Name>(&mut self, own: &PlaceDecl<N>) -> Result<PlaceDecl> {
        Ok(PlaceDecl {
            name: self.declared("place", &own.name)?,
            colour: own.colour.as_ref().map(|colour| self.name(colour, &[])).transpose()?,
            initial: match &own.initial {
                Initial::Count(count) => Initial::Count(self.expr(count)?),
                Initial::Tokens(tokens) => {
                    let tokens = tokens.iter().map(|(count, token)| Ok((self.expr(count)?, self.token(token)?)));
                    Initial::Tokens(tokens.collect::<Result<_>>()?)
                }
            },
            capacity: self.optional(&own.capacity)?,
            order: own.order,
            span: own.span,
        })
    }

    fn transition<N: Name>(&mut self, own: &TransitionDecl<N>) -> Result<TransitionDecl> {
        Ok(TransitionDecl {
            name: self.declared("transition", &own.name)?,
            inputs: self.arcs(&own.inputs)?,
            outputs: self.arcs(&own.outputs)?,
            delay: self.delay(&own.delay)?,
            guard: self.optional(&own.guard)?,
            servers: self.optional(&own.servers)?,
            priority: self.optional(&own.priority)?,
            weight: self.optional(&own.weight)?,
            updates: self.values(&own.updates)?,
            resets: self.repeated(&own.resets, |name| name, |_, name, _| Ok(name))?,
            resume: own.resume,
            rarity: self.optional(&own.rarity)?,
            span: own.span,
        })
    }

    fn reward<N: Name>(&mut self, own: &RewardDecl<N>) -> Result<RewardDecl> {
        let name = self.declared("reward", &own.name)?;
        Ok(RewardDecl { name, rate: self.optional(&own.rate)?, impulses: self.values(&own.impulses)?, span: own.span })
    }

    fn named_question<N: Name>(&mut self, own: &MeasureDecl<N>) -> Result<MeasureDecl> {
        let name = self.declared("measure", &own.name)?;
        Ok(MeasureDecl { name, measure: self.measure(&own.measure)?, span: own.span })
    }
}
