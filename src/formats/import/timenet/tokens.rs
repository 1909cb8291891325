//! The token types of TimeNET's coloured nets, and the inscriptions that bind and make tokens.

use std::collections::HashMap;

use crate::error::{Result, bail};
use crate::formats::import::draft::{Draft, Link, Variable};
use crate::formats::import::grammar::{Dialect, Quotient, parse_with};
use crate::formats::import::syntax::Syntax;
use crate::formats::import::translate::VALUE_FIELD;
use crate::formats::lexer::Token;
use crate::formats::parser::Parser;
use crate::formats::xml::Element;
use crate::model::{Expr, FieldType, Initial, RecordType, TokenExpr, limits};

pub(super) const DIALECT: Dialect = Dialect { loose_not: false, quotient: Quotient::Truncated, ..Dialect::PLAIN };

fn base_type(name: &str) -> Option<FieldType> {
    if name == "DateTime" { Some(FieldType::Real) } else { FieldType::ALL.into_iter().find(|kind| kind.name() == name) }
}

/// A token as written.
enum Written {
    /// A variable or a single value.
    Value(Syntax),
    /// Fields, and the variable that supplies the others.
    Fields(Option<String>, Vec<(String, Syntax)>),
}

/// `3'token`, or a token alone.
fn counted(parser: &mut Parser) -> Result<(Syntax, Written)> {
    let mut ahead = parser.clone();
    match DIALECT.expr(&mut ahead) {
        Ok(count) if ahead.accept("'")? => {
            *parser = ahead;
            Ok((count, token(parser)?))
        }
        _ => Ok((Syntax::Integer(1.0), token(parser)?)),
    }
}

fn token(parser: &mut Parser) -> Result<Written> {
    if parser.is("copy") && matches!(parser.peek(), Token::Word(_)) {
        parser.advance()?;
    }
    if !matches!((&parser.token, parser.peek()), (Token::Word(_), Token::Symbol("("))) {
        return content(parser);
    }
    let name = parser.name("a variable")?;
    parser.expect("(")?;
    let written = match name.as_str() {
        "new" if parser.is(")") => Written::Fields(None, Vec::new()),
        "new" => content(parser)?,
        _ => Written::Fields(Some(name), assignments(parser)?),
    };
    parser.expect(")")?;
    Ok(written)
}

fn content(parser: &mut Parser) -> Result<Written> {
    if !parser.accept("{")? {
        return DIALECT.expr(parser).map(Written::Value);
    }
    let fields = if parser.is("}") { Vec::new() } else { assignments(parser)? };
    parser.expect("}")?;
    Ok(Written::Fields(None, fields))
}

fn assignments(parser: &mut Parser) -> Result<Vec<(String, Syntax)>> {
    parser.list(",", |parser| {
        let field = parser.name("a field")?;
        parser.expect("=")?;
        Ok((field, DIALECT.expr(parser)?))
    })
}

pub(super) struct Colours<'a> {
    records: HashMap<&'a str, Element<'a>>,
    /// For each place, the index of its type and whether that is a record.
    of_place: Vec<(usize, bool)>,
}

impl<'a> Colours<'a> {
    pub fn new(net: Element<'a>) -> Self {
        let records = net.all("recordTokentype").filter_map(|record| Some((record.get("name")?, record)));
        Self { records: records.collect(), of_place: Vec::new() }
    }

    pub fn holds_records(&self, place: usize) -> bool {
        self.of_place[place].1
    }

    /// Gives the next place its type. A base type becomes a record of one field.
    pub fn give_type(&mut self, draft: &mut Draft, place: usize, name: &str) -> Result<()> {
        let colour = match draft.net.types.iter().position(|known| known.name == name) {
            Some(colour) => colour,
            None => {
                let colour = RecordType { name: name.into(), fields: self.fields(name)?, span: draft.span() };
                colour.check()?;
                draft.net.add_type(colour)?
            }
        };
        draft.charge(draft.net.types.len() / 64)?;
        self.of_place.push((colour, base_type(name).is_none()));
        draft.net.places[place].colour = Some(name.into());
        Ok(())
    }

    fn fields(&self, name: &str) -> Result<Vec<(String, FieldType)>> {
        if let Some(kind) = base_type(name) {
            return Ok(vec![(VALUE_FIELD.into(), kind)]);
        }
        let Some(record) = self.records.get(name) else { bail!(Model, "there is no token type `{name}`") };
        let field = |attribute: Element| {
            let (field, kind) = (attribute.need("name")?, attribute.need("dataType")?);
            match base_type(kind) {
                _ if field.contains(char::is_control) => bail!(Model, "the field {field:?} holds control characters"),
                Some(kind) => Ok((field.to_owned(), kind)),
                None => {
                    bail!(Unsupported, "nested records are not supported: `{name}.{field}` is of the type `{kind}`")
                }
            }
        };
        record.all("attribute").map(field).collect()
    }

    /// An initial marking lists the values of its tokens.
    pub fn fill(&self, draft: &mut Draft, place: usize, text: &str) -> Result<()> {
        let list = parse_with(text, |parser| parser.list(",", counted))?;
        if let [(_, Written::Value(Syntax::Integer(2.0..) | Syntax::Parameter(_)))] = list[..]
            && !text.contains(['\'', '('])
        {
            draft.warn("an initial marking lists values, so this is one token; three tokens are written 3'0");
        }
        let tokens = list.iter().map(|(count, token)| Ok((draft.translate(count)?, self.make(draft, place, token)?)));
        let tokens = tokens.collect::<Result<_>>()?;
        draft.net.places[place].initial = Initial::Tokens(tokens);
        Ok(())
    }

    /// Adds an arc. A transition's inputs must come before its outputs.
    pub fn connect(&self, draft: &mut Draft, link: Link, inscription: &str) -> Result<()> {
        for (count, written) in parse_with(inscription, |parser| parser.list(",", counted))? {
            let token = match (&written, link.is_input) {
                (Written::Value(Syntax::Name(variable)), true) => self.bind(draft, link.place, variable)?,
                (_, true) => {
                    bail!(Unsupported, "an input inscription must name a variable, but it is \"{inscription}\"")
                }
                (_, false) => self.make(draft, link.place, &written)?,
            };
            let weight = draft.translate(&count)?;
            draft.connect(link, weight)?.token = Some(token);
        }
        Ok(())
    }

    fn bind(&self, draft: &mut Draft, place: usize, variable: &str) -> Result<TokenExpr> {
        if let Some(Variable::Token { name, .. }) = draft.variables.get(variable) {
            let token = TokenExpr::Variable(name.clone());
            draft.warn("two input arcs name the same variable, which was read as needing equal tokens");
            return Ok(token);
        }
        if draft.variables.len() == limits::FIELDS {
            bail!(Limit, "a transition can bind at most {} variables", limits::FIELDS);
        }
        // A variable would hide a place or parameter of its name, and no name in an inscription has a prime.
        let name = if draft.net.symbol(variable).is_some() { format!("{variable}'") } else { variable.into() };
        let (colour, is_record) = self.of_place[place];
        draft.variables.insert(variable.into(), Variable::Token { name: name.clone(), colour, is_record });
        Ok(TokenExpr::Variable(name))
    }

    fn make(&self, draft: &mut Draft, place: usize, written: &Written) -> Result<TokenExpr> {
        let (colour, is_record) = self.of_place[place];
        let (source, given) = match written {
            Written::Fields(source, given) => (source, given),
            Written::Value(value) => {
                let variable = if let Syntax::Name(name) = value { draft.variables.get(name) } else { None };
                return match (variable, value) {
                    (Some(Variable::Token { name, colour: own, .. }), _) if *own == colour || is_record => {
                        Ok(TokenExpr::Variable(name.clone()))
                    }
                    (_, Syntax::Name(name)) if is_record => bail!(Model, "no input arc binds the variable `{name}`"),
                    _ if is_record => bail!(Model, "the place holds records, so a token is written {{field=value}}"),
                    _ => Ok(TokenExpr::Record(vec![(VALUE_FIELD.into(), draft.translate(value)?)])),
                };
            }
        };
        let mut fields = Vec::new();
        for (field, value) in given {
            fields.push((field.clone(), draft.translate(value)?));
        }
        for (field, kind) in draft.net.types[colour].fields.clone() {
            draft.charge(1 + field.len() / 32)?;
            if given.iter().all(|(name, _)| *name != field) {
                let value = match source {
                    Some(variable) => draft.translate(&Syntax::Field(variable.clone(), field.clone()))?,
                    None if kind == FieldType::Text => Expr::Text(String::new()),
                    None => Expr::Number(0.0),
                };
                fields.push((field, value));
            }
        }
        Ok(TokenExpr::Record(fields))
    }
}
