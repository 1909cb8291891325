//! Measures that other tools write as arithmetic over averages.

use super::draft::{Draft, Meaning};
use super::syntax::Syntax;
use crate::error::{Error, ErrorKind, Result, Span, bail};
use crate::model::{BinaryOp, Expr, MeasureDecl, MeasureExpr, QueryExpr, RewardDecl, Symbol, UnaryOp};

/// The time over which a measure averages.
pub(super) enum Period {
    LongRun,
    At(Expr),
    Until(Expr),
}

fn query(query: QueryExpr) -> MeasureExpr {
    MeasureExpr::Query(Box::new(query))
}

fn left_out(at: Span, cause: &Error) -> String {
    format!("it is left out (line {}): {}", at.line, cause.message())
}

impl Period {
    pub fn of(&self, value: Expr) -> MeasureExpr {
        query(match self {
            Self::LongRun => QueryExpr::Steady { value },
            Self::At(time) => QueryExpr::Transient { value, at: time.clone() },
            Self::Until(time) => QueryExpr::Accumulated { value, until: None, within: Some(time.clone()) },
        })
    }
}

impl Draft<'_> {
    /// A fault in a measure is no reason to refuse the net, so it becomes a warning and `None`.
    pub fn unless_faulty<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        match read(self) {
            Err(error) if error.kind() != ErrorKind::Limit => {
                self.warn(left_out(self.span(), &error));
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    /// Likewise for the faults that show only with the values of the constants, such as a negative time.
    pub fn drop_faulty_measures(&mut self) -> Result<()> {
        let faults = self.net.faults_of_measures();
        self.net.take_measures().into_iter().zip(faults).try_for_each(|(measure, fault)| match fault {
            Some(error) if error.kind() != ErrorKind::Limit => {
                self.warn_of("measure", &measure.name, left_out(measure.span, &error));
                Ok(())
            }
            _ => self.net.add_measure(measure).map(drop),
        })
    }

    pub fn add_measure(&mut self, wanted: &str, measure: MeasureExpr) -> Result<()> {
        // In a measure's arithmetic, a measure would hide a constant of its name.
        let name = self.free_name(wanted, |net, name| {
            net.measure(name).is_some() || matches!(net.symbol(name), Some(Symbol::Param(_) | Symbol::Formula(_)))
        });
        self.net.add_measure(MeasureDecl { name, measure, span: self.span() }).map(drop)
    }

    pub fn counts_firings(&self, syntax: &Syntax) -> bool {
        let is_transition = |name: &str| matches!(self.counted.get(name), Some(Meaning::Firings(_)));
        syntax.contains(&|part| matches!(part, Syntax::Count(name) if is_transition(name)))
    }

    /// Reads `+ - * /` as combining finished averages. With `per_marking`, they do so only around firings.
    pub fn averages(&mut self, syntax: &Syntax, period: &Period, per_marking: bool) -> Result<MeasureExpr> {
        match syntax.reads_marking() {
            true => self.arithmetic(syntax, period, per_marking),
            false => Ok(period.of(self.translate(syntax)?)),
        }
    }

    fn arithmetic(&mut self, syntax: &Syntax, period: &Period, per_marking: bool) -> Result<MeasureExpr> {
        use BinaryOp::{Add, Divide, Multiply, Subtract};
        let is_split = !per_marking || !syntax.reads_marking() || self.counts_firings(syntax);
        match syntax {
            Syntax::Chain(first, rest)
                if is_split && rest.iter().all(|(op, _)| matches!(op, Add | Subtract | Multiply | Divide)) =>
            {
                let first = self.arithmetic(first, period, per_marking)?;
                rest.iter().try_fold(first, |left, (op, right)| {
                    Ok(left.binary(*op, self.arithmetic(right, period, per_marking)?))
                })
            }
            Syntax::Unary(UnaryOp::Negate, operand) if is_split => {
                Ok(MeasureExpr::Number(-1.0).binary(Multiply, self.arithmetic(operand, period, per_marking)?))
            }
            _ => self.term(syntax, period, per_marking),
        }
    }

    #[inline(never)]
    fn term(&mut self, syntax: &Syntax, period: &Period, per_marking: bool) -> Result<MeasureExpr> {
        match syntax {
            Syntax::Average(kind, parts) => self.average(kind, parts, period),
            Syntax::Count(name) if self.counts_firings(syntax) => self.firings(name, None, period),
            _ if !syntax.reads_marking() => self.constant(syntax),
            _ if per_marking || syntax.is_condition() || matches!(syntax, Syntax::Count(_)) => {
                Ok(period.of(self.translate(syntax)?))
            }
            _ => bail!(Unsupported, "averages combine only with + - * /, not with powers or functions"),
        }
    }

    fn constant(&mut self, syntax: &Syntax) -> Result<MeasureExpr> {
        let name = match self.translate(syntax)? {
            Expr::Number(value) => return Ok(MeasureExpr::Number(value)),
            Expr::Name(name, _) => name,
            value => {
                let name =
                    self.free_name("factor", |net, name| net.symbol(name).is_some() || net.measure(name).is_some());
                self.add_formula(&name, value)?;
                name
            }
        };
        Ok(MeasureExpr::Name(name, self.span()))
    }

    fn average(&mut self, kind: &str, parts: &[Syntax], period: &Period) -> Result<MeasureExpr> {
        let (value, condition) = match parts {
            [value] => (value, None),
            [value, condition] => (value, Some(self.translate(condition)?)),
            _ => bail!(Parse, "`{kind}{{..}}` takes one condition at most"),
        };
        let joint = match (kind, value) {
            ("X", Syntax::Name(transition)) => self.firings(transition, condition.as_ref(), period)?,
            ("P" | "E", _) => {
                let value = self.translate(value)?;
                period.of(match &condition {
                    Some(condition) => Expr::If(Box::new([self.copy(condition)?, value, Expr::Number(0.0)])),
                    None => value,
                })
            }
            _ => bail!(
                Unsupported,
                "`{kind}{{..}}` is not supported, only P{{condition}}, E{{value}} and X{{transition}}"
            ),
        };
        let Some(condition) = condition.filter(|_| !self.conditions_only_filter) else { return Ok(joint) };
        self.warn(
            "an average with a condition was divided by the probability of the condition; the tool may not do so",
        );
        Ok(joint.binary(BinaryOp::Divide, period.of(condition)))
    }

    /// The firings of a transition, in markings that meet the condition.
    pub fn firings(&mut self, written: &str, condition: Option<&Expr>, period: &Period) -> Result<MeasureExpr> {
        let Some(Meaning::Firings(names)) = self.counted.get(written).cloned() else {
            bail!(Model, "there is no transition `{written}`");
        };
        match (&names[..], condition, period) {
            (_, _, Period::At(_)) => {
                bail!(Unsupported, "the throughput of `{written}` at one instant is not supported")
            }
            ([only], None, Period::LongRun) => {
                Ok(query(QueryExpr::Throughput { transition: only.clone(), span: self.span() }))
            }
            _ => {
                let impulse = |name| Ok((name, self.copy(condition.unwrap_or(&Expr::Number(1.0)))?));
                let impulses = names.into_iter().map(impulse).collect::<Result<_>>()?;
                let name = self.free_symbol(&format!("firings_{written}"));
                self.net.add_reward(RewardDecl { name: name.clone(), rate: None, impulses, span: self.span() })?;
                Ok(period.of(Expr::name(name)))
            }
        }
    }
}
