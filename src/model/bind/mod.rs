//! Checks a net as a whole and makes a [`Model`] of it.

mod delays;
mod measures;
mod order;
mod queues;
mod transitions;

use std::collections::HashSet;
use std::sync::Arc;

use super::resolve::{Resolver, Type};
use super::{
    Definition, Expr, FieldType, Initial, MeasureExpr, Model, Net, Place, PlaceDecl, Question, RecordType, RewardDecl,
    Term, Token, TokenExpr, TransitionDecl, indexed_name, limits, whole,
};
use crate::error::{Error, Result, Span, bail, suggestion};

/// Says in which part of the net a fault lies.
fn in_part(kind: &'static str, name: &str, span: Span) -> impl FnOnce(Error) -> Error {
    move |error| error.within(format_args!("{kind} `{name}`")).at(span)
}

impl Model {
    pub fn bind(net: Arc<Net>) -> Result<Self> {
        let in_file = |error: Error| error.in_file(net.file.as_deref());
        let net = if net.is_stale { Arc::new(net.expanded().map_err(in_file)?) } else { net.clone() };
        let model = Resolver::new(&net, &[]).model().map_err(|error| in_file(net.with_indices(error)))?;
        Ok(Self { source: net, ..model })
    }

    /// Resolves a number-valued expression, such as an importance function.
    pub fn term(&self, expr: &Expr) -> Result<Term> {
        Resolver::new(&self.source, &self.strings).number(expr)
    }

    pub fn question(&self, measure: &MeasureExpr) -> Result<Question> {
        Resolver::new(&self.source, &self.strings).question(measure)
    }

    /// The parameters among `unread` that this measure does not read either.
    pub fn unread_by(&self, measure: &MeasureExpr) -> Result<Vec<String>> {
        if self.unread.is_empty() {
            return Ok(Vec::new());
        }
        let mut resolver = Resolver::new(&self.source, &self.strings);
        resolver.question(measure)?;
        Ok(resolver.unread(self.unread.iter()))
    }
}

/// Checks of single parts, so that a builder can refuse one before it changes the net.
impl Net {
    pub fn check_expr(&self, expr: &Expr) -> Result<()> {
        Resolver::new(self, &[]).typed(expr).map(drop)
    }

    /// The value of each expression that is a constant.
    pub fn constants<'a>(&self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Option<f64>> {
        let mut resolver = Resolver::new(self, &[]);
        exprs.into_iter().map(|expr| resolver.number(expr).ok()?.constant()).collect()
    }

    pub fn check_place(&self, place: &PlaceDecl) -> Result<()> {
        Resolver::new(self, &[]).place(place).map(drop).map_err(in_part("place", &place.name, place.span))
    }

    pub fn check_transition(&self, transition: &TransitionDecl) -> Result<()> {
        let checked = Resolver::new(self, &[]).transition(transition);
        checked.map(drop).map_err(in_part("transition", &transition.name, transition.span))
    }

    pub fn check_reward(&self, reward: &RewardDecl) -> Result<()> {
        Resolver::new(self, &[]).reward(reward).map(drop).map_err(in_part("reward", &reward.name, reward.span))
    }

    pub fn check_measure(&self, measure: &MeasureExpr) -> Result<()> {
        Resolver::new(self, &[]).question(measure).map(drop)
    }

    /// What is wrong with each of the net's own measures.
    pub fn faults_of_measures(&self) -> Vec<Option<Error>> {
        let mut resolver = Resolver::new(self, &[]);
        self.measures.iter().map(|declared| resolver.question(&declared.measure).err()).collect()
    }
}

impl RecordType {
    pub fn check(&self) -> Result<()> {
        if self.fields.len() > limits::FIELDS {
            bail!(Limit, "a type can have at most {} fields", limits::FIELDS);
        }
        let mut seen = HashSet::new();
        match self.fields.iter().find(|(name, _)| !seen.insert(name)) {
            Some((name, _)) => bail!(Model, "the field `{name}` is declared twice"),
            None => Ok(()),
        }
    }
}

impl Resolver<'_> {
    fn model(&mut self) -> Result<Model> {
        let net = self.net;
        let mut model =
            Model { types: net.types.clone(), clocks_intermediate: net.clocks_intermediate, ..Model::default() };
        for param in &net.params {
            model.params.extend(self.numbers_of(param).map_err(in_part("parameter", &param.name, param.span))?);
        }
        for colour in &net.types {
            colour.check().map_err(in_part("type", &colour.name, colour.span))?;
        }
        for formula in &net.formulas {
            self.name(&formula.name).map_err(in_part("formula", &formula.name, formula.span))?;
        }
        // To check a definition is not to read it.
        self.reads.remove(&None);
        for place in &net.places {
            model.places.push(self.place(place).map_err(in_part("place", &place.name, place.span))?);
        }
        for part in &net.transitions {
            model.transitions.push(self.transition(part).map_err(in_part("transition", &part.name, part.span))?);
        }
        order::settle(&mut model, net)?;
        for reward in &net.rewards {
            self.reward(reward).map_err(in_part("reward", &reward.name, reward.span))?;
        }
        for measure in &net.measures {
            self.question(&measure.measure).map_err(in_part("measure", &measure.name, measure.span))?;
        }
        let importance = net.importance.as_ref().map(|expr| self.number(expr));
        model.importance = importance.transpose().map_err(|e| e.within("importance"))?;
        model.unread = self.unread(net.overridden.iter().map(|&index| &net.params[index].name));
        model.strings = std::mem::take(&mut self.strings);
        Ok(model)
    }

    /// What a result shows of a parameter: its number, or the items of a list that is no long series of data.
    fn numbers_of(&mut self, param: &Definition) -> Result<Vec<(String, f64)>> {
        const MOST_SHOWN: usize = 100;
        if let Some((list, _)) = self.net.list(&param.name) {
            let items = self.items(list)?;
            let shown = (1..).zip(items.iter().filter(|_| items.len() <= MOST_SHOWN));
            return Ok(shown.map(|(item, value)| (indexed_name(&param.name, &[item]), *value)).collect());
        }
        Ok(match self.name(&param.name)? {
            (Term::Constant(value), Type::Number) => vec![(param.name.clone(), value)],
            _ => Vec::new(),
        })
    }

    fn colour_of(&self, place: &PlaceDecl) -> Result<Option<usize>> {
        place.colour.as_ref().map(|name| self.net.find_type(name)).transpose()
    }

    fn capacity_of(&mut self, place: &PlaceDecl) -> Result<Option<i32>> {
        match place.capacity.as_ref().map(|expr| self.constant(expr, "the capacity")).transpose()? {
            None | Some(f64::INFINITY) => Ok(None),
            Some(capacity) => whole(capacity, "the capacity", 0).map(Some),
        }
    }

    fn place(&mut self, place: &PlaceDecl) -> Result<Place> {
        const COUNT: &str = "the number of tokens";
        let colour = self.colour_of(place)?;
        let mut tokens = Vec::new();
        let initial = match (&place.initial, colour) {
            (Initial::Count(count), None) => self.whole(count, COUNT, 0)?,
            (Initial::Count(count), Some(_)) if self.whole(count, COUNT, 0)? == 0 => 0,
            (Initial::Count(_), Some(_)) => bail!(Model, "a coloured place lists its tokens, as in `3 * {{field: 1}}`"),
            (Initial::Tokens(_), None) => {
                bail!(Model, "a place with coloured tokens needs a type, as in `place p : T`")
            }
            (Initial::Tokens(list), Some(colour)) => {
                for (count, token) in list {
                    let values = match self.token(token, colour)? {
                        Token::Record(fields) => fields.iter().map(Term::constant).collect::<Option<Vec<_>>>(),
                        Token::Variable(_) => None,
                    };
                    let Some(values) = values else { bail!(Model, "the fields of an initial token must be constants") };
                    tokens.push((self.whole(count, COUNT, 0)?, values));
                }
                tokens.retain(|(count, _)| *count > 0);
                whole(tokens.iter().map(|(count, _)| f64::from(*count)).sum(), COUNT, 0)?
            }
        };
        let capacity = self.capacity_of(place)?;
        if let Some(capacity) = capacity.filter(|&capacity| capacity < initial) {
            bail!(Model, "it starts with {initial} tokens, more than its capacity of {capacity}");
        }
        Ok(Place { name: place.name.clone(), colour, initial, tokens, capacity, order: place.order })
    }

    /// A token that is to go into a place of the given colour.
    fn token(&mut self, token: &TokenExpr, colour: usize) -> Result<Token> {
        let net = self.net;
        let RecordType { name: type_name, fields, .. } = &net.types[colour];
        match token {
            TokenExpr::Variable(name) => {
                let Some(index) = self.variable(name) else { bail!(Model, "no input arc binds the variable `{name}`") };
                if self.variables[index].colour != colour {
                    let actual = &net.types[self.variables[index].colour].name;
                    bail!(Model, "`{name}` is of the type `{actual}`, but the place holds `{type_name}`");
                }
                Ok(Token::Variable(index as u32))
            }
            TokenExpr::Record(given) => {
                self.charge(fields.len() * given.len() / 16)?;
                if let Some((name, _)) = given.iter().find(|(name, _)| fields.iter().all(|field| field.0 != *name)) {
                    let hint = suggestion(name, fields.iter().map(|(name, _)| name.as_str()));
                    bail!(Model, "the type `{type_name}` has no field `{name}`{hint}");
                }
                let terms = fields.iter().map(|(name, kind)| self.field_value(name, *kind, given));
                Ok(Token::Record(terms.collect::<Result<_>>()?))
            }
        }
    }

    fn field_value(&mut self, name: &str, kind: FieldType, given: &[(String, Expr)]) -> Result<Term> {
        let mut values = given.iter().filter(|(field, _)| field == name);
        let (Some((_, value)), None) = (values.next(), values.next()) else {
            bail!(Model, "a token must give the field `{name}` exactly once");
        };
        let (term, actual) = self.typed(value)?;
        if (actual == Type::Text) != (kind == FieldType::Text) || term.constant().is_some_and(|x| !kind.admits(x)) {
            bail!(Model, "the field `{name}` is of the type {}, and its value is not", kind.name());
        }
        Ok(term)
    }
}
