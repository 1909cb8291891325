//! Gives other tools' expressions their meaning in the net.

use super::draft::{Draft, Meaning, Variable};
use super::grammar::Quotient;
use super::syntax::Syntax;
use crate::error::{Result, bail, fault, suggestion};
use crate::model::{BinaryOp, DelayExpr, Expr, FieldType, LawKind, Symbol, UnaryOp, limits};

/// The field that holds a token which is a single value.
pub(super) const VALUE_FIELD: &str = "value";

/// An expression, and whether the tool would take it for an integer.
type Typed = (Expr, bool);

pub(super) fn law<const N: usize>(kind: LawKind, parameters: [Expr; N]) -> DelayExpr {
    DelayExpr::Law(kind, parameters.into())
}

pub(super) fn exponential_with_mean(mean: Expr) -> DelayExpr {
    let rate = match mean {
        Expr::Chain(one, mut rest) if *one == Expr::Number(1.0) && matches!(rest[..], [(BinaryOp::Divide, _)]) => {
            rest.remove(0).1
        }
        mean => Expr::Number(1.0).binary(BinaryOp::Divide, mean),
    };
    law(LawKind::Exponential, [rate])
}

/// The value of a clause, unless it is the clause's default of 1.
pub(super) fn unless_one(value: Expr) -> Option<Expr> {
    Some(value).filter(|value| *value != Expr::Number(1.0))
}

impl Draft<'_> {
    pub fn read(&mut self, text: &str) -> Result<Expr> {
        self.translate(&self.dialect.parse(text)?)
    }

    pub fn read_or(&mut self, text: Option<&str>, default: f64) -> Result<Expr> {
        text.map_or(Ok(Expr::Number(default)), |text| self.read(text))
    }

    pub fn define(&mut self, name: &str, text: &str) -> Result<()> {
        let written = self.read(text)?;
        match (self.take_given(name).map(Expr::Number), self.net.symbol(name)) {
            (given, Some(Symbol::Formula(index))) => self.net.formulas[index].value = given.unwrap_or(written),
            (None, Some(Symbol::Param(index))) => self.net.params[index].value = written,
            (given, _) => self.net.set_param(name, given.unwrap_or(written))?,
        }
        Ok(())
    }

    /// Adds a condition, if there is one, to a transition's guard.
    pub fn read_guard(&mut self, transition: usize, text: Option<&str>) -> Result<()> {
        if let Some(guard) = unless_one(self.read_or(text, 1.0)?) {
            self.require(transition, guard);
        }
        Ok(())
    }

    /// The priority and weight of an immediate transition, where both default to 1.
    pub fn read_rank(&mut self, transition: usize, priority: Option<&str>, weight: Option<&str>) -> Result<()> {
        self.net.transitions[transition].priority = unless_one(self.read_or(priority, 1.0)?);
        self.net.transitions[transition].weight = unless_one(self.read_or(weight, 1.0)?);
        Ok(())
    }

    /// Infinity, spelt so that no name in the net hides it.
    pub fn infinity(&self) -> Expr {
        match self.net.symbol("inf") {
            Some(_) => Expr::Number(1.0).binary(BinaryOp::Divide, Expr::Number(0.0)),
            None => Expr::name("inf"),
        }
    }

    pub fn symmetric_triangle(&mut self, low: Expr, high: Expr) -> Result<DelayExpr> {
        let sum = self.copy(&low)?.binary(BinaryOp::Add, self.copy(&high)?);
        Ok(law(LawKind::Triangular, [low, sum.binary(BinaryOp::Divide, Expr::Number(2.0)), high]))
    }

    pub fn translate(&mut self, syntax: &Syntax) -> Result<Expr> {
        Ok(self.typed(syntax)?.0)
    }

    /// The arguments of a call that must have `N` of them.
    pub fn arguments<const N: usize>(&mut self, function: &str, arguments: &[Syntax]) -> Result<[Expr; N]> {
        let values = arguments.iter().map(|argument| self.translate(argument)).collect::<Result<Vec<_>>>()?;
        values.try_into().or_else(|_| miscounted(function, N, arguments))
    }

    fn typed(&mut self, syntax: &Syntax) -> Result<Typed> {
        self.charge(1)?;
        match syntax {
            Syntax::Unary(op, operand) => {
                let (operand, is_integer) = self.typed(operand)?;
                Ok((Expr::unary(*op, operand), is_integer))
            }
            Syntax::Chain(first, rest) => self.chain(first, rest),
            Syntax::Call(function, arguments) => self.call(function, arguments),
            Syntax::Cases(list) => self.cases(list),
            leaf => self.leaf(leaf),
        }
    }

    #[inline(never)]
    fn leaf(&mut self, syntax: &Syntax) -> Result<Typed> {
        match syntax {
            Syntax::Integer(value) => Ok((Expr::Number(*value), true)),
            Syntax::Real(value) => Ok((Expr::Number(*value), false)),
            Syntax::Text(text) => Ok((Expr::Text(text.clone()), false)),
            Syntax::Name(name) => self.name(name),
            Syntax::Parameter(name) => self.value(name),
            Syntax::Count(name) => self.tokens(name),
            Syntax::Field(variable, field) => self.field(variable, field),
            _ => bail!(Unsupported, "P{{..}}, E{{..}} and X{{..}} can only be terms of a measure"),
        }
    }

    fn name(&mut self, name: &str) -> Result<Typed> {
        match (self.variables.get(name), name) {
            (Some(Variable::Time), _) => Ok((Expr::name("x"), false)),
            (Some(Variable::Token { is_record: false, .. }), _) => self.field(name, VALUE_FIELD),
            (Some(Variable::Token { name, .. }), _) => Ok((Expr::name(name), false)),
            _ if self.values.contains_key(name) => self.value(name),
            _ if self.dialect.bare_places && self.counted.contains_key(name) => self.tokens(name),
            (_, "true" | "True" | "TRUE") => Ok((Expr::Number(1.0), true)),
            (_, "false" | "False" | "FALSE") => Ok((Expr::Number(0.0), true)),
            (_, "inf" | "Infinity" | "Infinite") => Ok((self.infinity(), false)),
            _ if self.dialect.bare_places => self.tokens(name),
            _ if self.counted.contains_key(name) => bail!(Model, "`{name}` is a node; its count is written `#{name}`"),
            _ => self.value(name),
        }
    }

    fn value(&self, name: &str) -> Result<Typed> {
        let Some(&is_integer) = self.values.get(name) else {
            bail!(Model, "`{name}` is not defined{}", suggestion(name, self.values.keys().map(String::as_str)));
        };
        Ok((Expr::name(name), is_integer))
    }

    fn tokens(&self, name: &str) -> Result<Typed> {
        match self.meaning(name)? {
            Meaning::Tokens(place) => Ok((Expr::name(place), true)),
            _ => bail!(Unsupported, "the firings of the transition `{name}` can only be a term of a measure"),
        }
    }

    fn field(&self, variable: &str, field: &str) -> Result<Typed> {
        let Some(Variable::Token { name, colour, .. }) = self.variables.get(variable) else {
            bail!(Model, "no input arc binds the variable `{variable}`");
        };
        let is_integer = self.net.types[*colour].fields.iter().any(|(f, kind)| f == field && *kind == FieldType::Int);
        Ok((Expr::Field(name.clone(), field.into(), self.span()), is_integer))
    }

    #[inline(never)]
    fn chain(&mut self, first: &Syntax, rest: &[(BinaryOp, Syntax)]) -> Result<Typed> {
        if let (Syntax::Name(base), [(BinaryOp::Power, exponent)]) = (first, rest)
            && base == "e"
            && matches!(self.variables.get("x"), Some(Variable::Time))
        {
            return Ok((Expr::unary(UnaryOp::Exp, self.translate(exponent)?), false));
        }
        let (mut left, mut is_integer) = self.typed(first)?;
        for (op, right) in rest {
            let (right, right_is_integer) = self.typed(right)?;
            is_integer = is_integer && right_is_integer || op.is_comparison() || op.is_logical();
            if *op == BinaryOp::Divide && is_integer && self.dialect.quotient != Quotient::Real {
                left = self.dividend(left, &right)?;
                is_integer = self.dialect.quotient == Quotient::Truncated;
            }
            left = left.binary(*op, right);
        }
        Ok((left, is_integer))
    }

    /// What is to be divided where the tool divides two integers.
    #[inline(never)]
    fn dividend(&mut self, left: Expr, right: &Expr) -> Result<Expr> {
        let remainder = self.copy(&left)?.binary(BinaryOp::Remainder, self.copy(right)?);
        if self.dialect.quotient == Quotient::Doubtful {
            self.warn_unless_zero(remainder, "a quotient of integers was read as a real number; the tool may round it");
            return Ok(left);
        }
        let test = self.copy(&remainder)?;
        self.warn_unless_zero(test, "a quotient of integers was cut to an integer, as in C; write 2.0 for a real one");
        Ok(left.binary(BinaryOp::Subtract, remainder))
    }

    #[inline(never)]
    fn cases(&mut self, list: &[Syntax]) -> Result<Typed> {
        let (mut otherwise, mut is_integer) = self.typed(&list[list.len() - 1])?;
        for case in list.chunks_exact(2).rev() {
            let (value, value_is_integer) = self.typed(&case[1])?;
            is_integer &= value_is_integer;
            otherwise = Expr::If(Box::new([self.translate(&case[0])?, value, otherwise]));
        }
        Ok((otherwise, is_integer))
    }

    #[inline(never)]
    fn call(&mut self, function: &str, arguments: &[Syntax]) -> Result<Typed> {
        let known = function.to_ascii_lowercase();
        if let ("if", [_, _, _]) = (known.as_str(), arguments) {
            return self.cases(arguments);
        }
        if let ("cap", [Syntax::Name(place)]) = (known.as_str(), arguments) {
            let capacity = self.capacities.get(place).ok_or_else(|| fault!(Model, "there is no place `{place}`"))?;
            return Ok((capacity.clone(), true));
        }
        const FUNCTIONS: &str = "if min max mod pow fract abs floor ceil round sqrt exp log factorial binomial";
        if !FUNCTIONS.split(' ').any(|name| name == known) {
            bail!(Unsupported, "the function `{function}` is not supported");
        }
        let mut values = Vec::new();
        let mut is_integer = !matches!(known.as_str(), "fract" | "sqrt" | "exp" | "log");
        for argument in arguments {
            let (value, value_is_integer) = self.typed(argument)?;
            is_integer &= value_is_integer || matches!(known.as_str(), "floor" | "ceil" | "round");
            values.push(value);
        }
        Ok((self.apply(function, &known, values)?, is_integer))
    }

    #[inline(never)]
    fn apply(&mut self, function: &str, known: &str, mut values: Vec<Expr>) -> Result<Expr> {
        let unary = UnaryOp::FUNCTIONS.iter().find(|(name, _)| *name == known).map(|(_, op)| *op);
        let first = values.remove(0);
        Ok(match (known, unary, &values[..]) {
            (_, Some(op), []) => Expr::unary(op, first),
            ("round", _, []) => Expr::unary(UnaryOp::Floor, first.binary(BinaryOp::Add, Expr::Number(0.5))),
            ("min", _, [_, ..]) => values.into_iter().fold(first, |left, right| left.binary(BinaryOp::Min, right)),
            ("max", _, [_, ..]) => values.into_iter().fold(first, |left, right| left.binary(BinaryOp::Max, right)),
            ("mod", _, [_]) => first.binary(BinaryOp::Remainder, values.remove(0)),
            ("pow", _, [_]) => first.binary(BinaryOp::Power, values.remove(0)),
            ("fract", _, [_]) => first.binary(BinaryOp::Divide, values.remove(0)),
            ("factorial", _, []) => Expr::Number((1..=small_literal(function, &first)?).map(f64::from).product()),
            ("binomial", _, [chosen]) => {
                (0..small_literal(function, chosen)?).try_fold(Expr::Number(1.0), |so_far, i| {
                    let factor = self.copy(&first)?.binary(BinaryOp::Subtract, Expr::Number(f64::from(i)));
                    let divisor = Expr::Number(f64::from(i + 1));
                    Result::<_>::Ok(so_far.binary(BinaryOp::Multiply, factor).binary(BinaryOp::Divide, divisor))
                })?
            }
            _ => bail!(Parse, "`{function}` cannot take {} values", values.len() + 1),
        })
    }
}

/// The number of factors in a product that is written out.
fn small_literal(function: &str, value: &Expr) -> Result<u32> {
    match *value {
        Expr::Number(count) if count.fract() == 0.0 && (0.0..=limits::FACTORS as f64).contains(&count) => {
            Ok(count as u32)
        }
        _ => bail!(
            Unsupported,
            "`{function}` is supported only where its last value is a number from 0 to {}",
            limits::FACTORS
        ),
    }
}

fn miscounted<T>(function: &str, needed: usize, arguments: &[Syntax]) -> Result<T> {
    let mend = if arguments.len() > needed { "; if a decimal comma was meant, write a point, as in 0.5" } else { "" };
    bail!(Parse, "`{function}` takes {needed}, but got {} values{mend}", arguments.len())
}
