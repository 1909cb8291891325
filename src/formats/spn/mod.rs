//! The `.spn` language.

mod delays;
mod expressions;
mod keywords;
mod loops;
mod measures;
mod statements;
mod writer;

pub(crate) use writer::{write_delay, write_expr, write_measure, write_net};

use super::parser::Parser;
use crate::error::Result;
use crate::model::{DelayExpr, Expr, MeasureExpr, Net, Replacements, TokenExpr};

/// Reads a whole model. Only the grammar is checked here; `Model::bind` checks the rest.
pub(crate) fn parse_net(text: &str) -> Result<Net> {
    let mut net = Net::default();
    parse_into(&mut net, text)?;
    Ok(net)
}

/// Adds statements to a net. After an error the net may hold some of them.
pub(crate) fn parse_into(net: &mut Net, text: &str) -> Result<()> {
    Parser::whole(text, |parser| parser.statements(net))
}

pub(crate) fn parse_expr(text: &str) -> Result<Expr> {
    Parser::whole(text, Parser::expr)
}

pub(crate) fn parse_delay(text: &str) -> Result<DelayExpr> {
    Parser::whole(text, Parser::delay)
}

/// Reads `t: DELAY; u: 0.7 * DELAY + 0.3 * DELAY`.
pub(crate) fn parse_replacements(text: &str) -> Result<Replacements> {
    Parser::whole(text, |parser| parser.list(";", Parser::replacement))
}

/// Reads names with commas between them.
pub(crate) fn parse_names(text: &str) -> Result<Vec<String>> {
    Parser::whole(text, |parser| parser.list(",", |parser| parser.plain_name("a transition")))
}

/// Reads a variable or `{field: EXPR, ...}`.
pub(crate) fn parse_token(text: &str) -> Result<TokenExpr> {
    Parser::whole(text, Parser::token_expr)
}

pub(crate) fn parse_measure(text: &str) -> Result<MeasureExpr> {
    Parser::whole(text, Parser::measure)
}
