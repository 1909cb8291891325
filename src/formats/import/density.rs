//! General delays that GreatSPN and TimeNET write as a density in `x`.

use super::draft::{Draft, Variable};
use super::syntax::Syntax;
use super::translate::law;
use crate::error::{Result, bail};
use crate::formats::spn::write_expr;
use crate::model::{BinaryOp, DelayExpr, ExpolyPieceExpr, Expr, LawKind, UnaryOp, limits};

/// The operands of a sum or product, each with the operator before it.
fn operands(syntax: &Syntax, op: BinaryOp) -> Vec<(BinaryOp, &Syntax)> {
    match syntax {
        Syntax::Chain(first, rest) if op.chains_with(rest[0].0) => {
            std::iter::once((op, &**first)).chain(rest.iter().map(|(op, operand)| (*op, operand))).collect()
        }
        single => vec![(op, single)],
    }
}

/// The arguments of the first factor that calls one of the functions, with the function and its position.
fn find_call<'a>(factors: &[(BinaryOp, &'a Syntax)], functions: &[&str]) -> Option<(usize, &'a str, &'a [Syntax])> {
    factors.iter().enumerate().find_map(|(index, factor)| match factor {
        (BinaryOp::Multiply, Syntax::Call(name, arguments)) if functions.contains(&name.as_str()) => {
            Some((index, name.as_str(), &arguments[..]))
        }
        _ => None,
    })
}

impl Draft<'_> {
    pub fn general_delay(&mut self, density: &Syntax) -> Result<DelayExpr> {
        if let Syntax::Call(name, arguments) = density {
            match name.as_str() {
                "DETERMINISTIC" => return Ok(law::<1>(LawKind::Fixed, self.arguments(name, arguments)?)),
                "R" | "Uniform" | "UNIFORM" => return Ok(law::<2>(LawKind::Uniform, self.arguments(name, arguments)?)),
                "Triangular" => {
                    let [low, high] = self.arguments(name, arguments)?;
                    return self.symmetric_triangle(low, high);
                }
                "Erlang" => {
                    let [rate, stages] = self.arguments(name, arguments)?;
                    return Ok(law(LawKind::Erlang, [stages, rate]));
                }
                "Pareto" => {
                    let [scale, shape] = self.arguments(name, arguments)?;
                    return Ok(law(LawKind::Pareto, [shape, scale]));
                }
                _ => {}
            }
        }
        if !density.contains(&|part| matches!(part, Syntax::Call(..)) || *part == Syntax::Name("x".into())) {
            let delay = write_expr(&self.translate(density)?);
            bail!(Model, "a general delay is a density in `x`; for a fixed delay, write `I[{delay:.60}]`");
        }
        let terms = operands(density, BinaryOp::Add);
        if terms.len() > limits::EXPOLY_TERMS {
            bail!(Limit, "a density can have at most {} terms", limits::EXPOLY_TERMS);
        }
        let mut pieces: Vec<ExpolyPieceExpr> = Vec::new();
        for &(sign, term) in &terms {
            let factors = operands(term, BinaryOp::Multiply);
            if let Some((_, name, arguments)) = find_call(&factors, &["I"]) {
                if terms.len() > 1 {
                    bail!(Unsupported, "a density that mixes an impulse I[..] with other terms is not supported");
                }
                return Ok(law::<1>(LawKind::Fixed, self.arguments(name, arguments)?));
            }
            let mut piece = self.piece(factors)?;
            match pieces.iter().position(|known| known.from == piece.from && known.to == piece.to) {
                Some(index) => piece.density = pieces.remove(index).density.binary(sign, piece.density),
                None if sign == BinaryOp::Subtract => piece.density = Expr::unary(UnaryOp::Negate, piece.density),
                None => {}
            }
            pieces.push(piece);
        }
        if pieces.len() == 1 {
            return Ok(DelayExpr::Expoly(pieces));
        }
        let starts = self.net.constants(pieces.iter().map(|piece| &piece.from));
        let mut pieces: Vec<_> = starts.into_iter().map(|start| start.unwrap_or(0.0)).zip(pieces).collect();
        pieces.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(DelayExpr::Expoly(pieces.into_iter().map(|(_, piece)| piece).collect()))
    }

    /// A product, which holds from 0 on unless a factor bounds it.
    fn piece(&mut self, mut factors: Vec<(BinaryOp, &Syntax)>) -> Result<ExpolyPieceExpr> {
        let mut piece = ExpolyPieceExpr { from: Expr::Number(0.0), to: self.infinity(), density: Expr::Number(1.0) };
        if let Some((index, name, arguments)) = find_call(&factors, &["R", "Uniform", "UNIFORM"]) {
            factors.remove(index);
            [piece.from, piece.to] = self.arguments(name, arguments)?;
            if name != "R" {
                let width = self.copy(&piece.to)?.binary(BinaryOp::Subtract, self.copy(&piece.from)?);
                piece.density = piece.density.binary(BinaryOp::Divide, width);
            }
        }
        for (op, factor) in factors {
            let factor = self.function_of_time(factor)?;
            let is_first = op == BinaryOp::Multiply && piece.density == Expr::Number(1.0);
            piece.density = if is_first { factor } else { piece.density.binary(op, factor) };
        }
        Ok(piece)
    }

    pub fn function_of_time(&mut self, syntax: &Syntax) -> Result<Expr> {
        self.variables.insert("x".into(), Variable::Time);
        let function = self.translate(syntax);
        self.variables.remove("x");
        function
    }
}
