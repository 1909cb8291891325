//! Markings and inscriptions of coloured places, such as `2<x, All-y> + [x != y]<y, y++>`.

use std::collections::{BTreeMap, HashMap};

use super::colours::{Binding, Colours};
use super::reading::DIALECT;
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::formats::import::grammar::{parse_with, stepped_name};
use crate::formats::import::syntax::Syntax;
use crate::formats::lexer::Token;
use crate::formats::parser::Parser;
use crate::model::{BinaryOp, Expr};

/// A multiple of a tuple, each of whose positions is a signed sum of sets of colours.
#[derive(Clone)]
struct Term {
    sign: f64,
    /// The coefficient and the guards.
    factors: Vec<Syntax>,
    tuple: Vec<Vec<(f64, Syntax)>>,
}

#[derive(Clone)]
pub(super) struct Multiset {
    terms: Vec<Term>,
    /// The length of its text with constants written out, which bounds the work of one evaluation.
    pub length: usize,
}

/// Items joined by `+` and `-`.
fn signed<T>(parser: &mut Parser, mut item: impl FnMut(&mut Parser) -> Result<T>) -> Result<Vec<(f64, T)>> {
    let mut items = vec![(1.0, item(parser)?)];
    while let Some(op @ (BinaryOp::Add | BinaryOp::Subtract)) = parser.infix() {
        parser.advance()?;
        items.push((op.apply(0.0, 1.0), item(parser)?));
    }
    Ok(items)
}

struct Reader<'a, 'd> {
    draft: &'a mut Draft<'d>,
    constants: &'a HashMap<String, Multiset>,
    length: usize,
}

impl Reader<'_, '_> {
    fn sum(&mut self, parser: &mut Parser) -> Result<Vec<Term>> {
        let groups = parser.nested(|parser| signed(parser, |parser| self.group(parser)))?;
        let with_sign = |(sign, terms): (f64, Vec<Term>)| {
            terms.into_iter().map(move |term| Term { sign: sign * term.sign, ..term })
        };
        Ok(groups.into_iter().flat_map(with_sign).collect())
    }

    fn group(&mut self, parser: &mut Parser) -> Result<Vec<Term>> {
        if let Token::Word(name) = parser.token
            && let Some(constant) = self.constants.get(name)
        {
            parser.advance()?;
            self.length += constant.length;
            return self.draft.charge(constant.length).map(|()| constant.terms.clone());
        }
        let opens_tuple = parser.lexer.rest().trim_start_matches(['(', ' ']).starts_with(['<', '[']);
        if opens_tuple && parser.accept("(")? {
            let terms = self.sum(parser)?;
            return parser.expect(")").map(|()| terms);
        }
        term(parser).map(|term| vec![term])
    }
}

#[inline(never)]
fn term(parser: &mut Parser) -> Result<Term> {
    let mut factors = Vec::new();
    if !parser.is("<") && !parser.is("[") {
        factors.push(DIALECT.product(parser)?);
    }
    factors.extend(guard(parser)?);
    parser.expect("<")?;
    let tuple = parser.list(",", |parser| signed(parser, stepped_name))?;
    parser.expect(">")?;
    factors.extend(guard(parser)?);
    Ok(Term { sign: 1.0, factors, tuple })
}

fn guard(parser: &mut Parser) -> Result<Option<Syntax>> {
    if !parser.accept("[")? {
        return Ok(None);
    }
    let guard = DIALECT.expr(parser)?;
    parser.expect("]").map(|()| Some(guard))
}

impl Multiset {
    pub fn parse(draft: &mut Draft, text: &str, constants: &HashMap<String, Self>) -> Result<Self> {
        let mut reader = Reader { draft, constants, length: text.len() };
        let terms = parse_with(text, |parser| reader.sum(parser))?;
        Ok(Self { terms, length: reader.length })
    }

    /// The weight of each tuple of the domain, by its number. A difference is never negative.
    pub fn weights(
        &self,
        draft: &mut Draft,
        colours: &Colours,
        domain: &[usize],
        binding: &Binding,
    ) -> Result<Vec<(usize, Expr)>> {
        draft.charge(self.length / 4)?;
        let mut sums: BTreeMap<usize, (f64, Vec<Expr>)> = BTreeMap::new();
        for term in &self.terms {
            let factors = term.factors.iter().map(|factor| draft.translate(&colours.ground(factor, binding)?));
            let factor =
                Expr::joined(BinaryOp::Multiply, factors.collect::<Result<Vec<_>>>()?).unwrap_or(Expr::Number(1.0));
            let known = factor.literal_value();
            for (number, times) in term.tuples(draft, colours, domain, binding)? {
                let (constant, others) = sums.entry(number).or_default();
                match known {
                    Some(value) => *constant += times * value,
                    None if times == 1.0 => others.push(draft.copy(&factor)?),
                    None => others.push(Expr::Number(times).binary(BinaryOp::Multiply, draft.copy(&factor)?)),
                }
            }
        }
        let subtracts = self.terms.iter().any(|term| term.sign < 0.0);
        let weight = |(number, (constant, others)): (usize, (f64, Vec<Expr>))| {
            if others.is_empty() {
                return (constant > 0.0).then_some((number, Expr::Number(constant)));
            }
            let sum = Expr::joined(
                BinaryOp::Add,
                others.into_iter().chain((constant != 0.0).then_some(Expr::Number(constant))),
            )?;
            Some((number, if subtracts { sum.binary(BinaryOp::Max, Expr::Number(0.0)) } else { sum }))
        };
        Ok(sums.into_iter().filter_map(weight).collect())
    }
}

impl Term {
    /// The numbers of its tuples, each with how often it occurs.
    fn tuples(
        &self,
        draft: &mut Draft,
        colours: &Colours,
        domain: &[usize],
        binding: &Binding,
    ) -> Result<Vec<(usize, f64)>> {
        if self.tuple.len() != domain.len() {
            bail!(Model, "a tuple has {} colours, but the place's domain has {}", self.tuple.len(), domain.len());
        }
        let mut tuples = vec![(0, self.sign)];
        for (sets, &class) in self.tuple.iter().zip(domain) {
            let mut counts: BTreeMap<usize, f64> = BTreeMap::new();
            for (sign, set) in sets {
                let positions = colours.set(set, class, binding)?;
                draft.charge(positions.len())?;
                positions.for_each(|position| *counts.entry(position).or_default() += sign);
            }
            counts.retain(|_, count| *count > 0.0);
            draft.charge(tuples.len() * counts.len())?;
            let (size, counts) = (colours.size(class), &counts);
            let longer =
                |(number, times)| counts.iter().map(move |(position, count)| (number * size + position, times * count));
            tuples = tuples.into_iter().flat_map(longer).collect();
        }
        Ok(tuples)
    }
}
