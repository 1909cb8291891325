//! The colour classes of a symmetric net, and the value of a colour term once its variables are bound.

use std::collections::HashMap;
use std::ops::Range;

use super::reading::DIALECT;
use crate::error::{Result, bail, fault};
use crate::formats::import::draft::Draft;
use crate::formats::import::grammar::parse_with;
use crate::formats::import::syntax::Syntax;
use crate::formats::parser::Parser;
use crate::model::whole;

/// A colour: its class, and its position there.
pub(super) type Colour = (usize, usize);

/// The colours of a transition's variables.
pub(super) type Binding<'a> = HashMap<&'a str, Colour>;

#[derive(Default)]
pub(super) struct Colours {
    /// The names of each class's colours.
    classes: Vec<Vec<String>>,
    /// Classes and their products, as lists of classes.
    domains: HashMap<String, Vec<usize>>,
    /// Classes and their static subclasses.
    sets: HashMap<String, (usize, Range<usize>)>,
    constants: HashMap<String, Colour>,
    variables: HashMap<String, usize>,
}

impl Colours {
    /// Reads `circular p{1..N}` or `{a, b} is High + s{1..3} is Low`.
    pub fn add_class(&mut self, draft: &mut Draft, name: &str, definition: &str) -> Result<()> {
        let (class, mut colours) = (self.classes.len(), Vec::new());
        parse_with(definition, |parser| {
            while ["ordered", "unordered", "circular", "enum"].iter().any(|word| parser.is(word)) {
                parser.advance()?;
            }
            parser.list("+", |parser| {
                let first = colours.len();
                colours.extend(colour_names(draft, parser)?);
                if parser.accept("is")? {
                    self.sets.insert(parser.name("a subclass")?, (class, first..colours.len()));
                }
                Ok(())
            })
        })?;
        for (position, colour) in colours.iter().enumerate() {
            let is_number = colour.starts_with(|c: char| c.is_ascii_digit());
            if !is_number && self.constants.insert(colour.clone(), (class, position)).is_some() {
                bail!(Model, "the colour `{colour}` is declared twice");
            }
        }
        self.sets.insert(name.into(), (class, 0..colours.len()));
        self.domains.insert(name.into(), vec![class]);
        self.classes.push(colours);
        Ok(())
    }

    /// Reads `A * B`.
    pub fn add_product(&mut self, name: &str, definition: &str) -> Result<()> {
        let classes = definition.split('*').map(|class| self.class(class.trim())).collect::<Result<_>>()?;
        self.domains.insert(name.into(), classes);
        Ok(())
    }

    pub fn add_variable(&mut self, name: &str, class: &str) -> Result<()> {
        self.variables.insert(name.into(), self.class(class)?);
        Ok(())
    }

    fn class(&self, name: &str) -> Result<usize> {
        match self.domain(name)? {
            [class] => Ok(*class),
            _ => bail!(Model, "`{name}` is a product, where a single colour class is needed"),
        }
    }

    pub fn domain(&self, name: &str) -> Result<&[usize]> {
        self.domains.get(name).map(Vec::as_slice).ok_or_else(|| fault!(Model, "there is no colour class `{name}`"))
    }

    pub fn class_of_variable(&self, name: &str) -> Option<usize> {
        self.variables.get(name).copied()
    }

    pub fn size(&self, class: usize) -> usize {
        self.classes[class].len()
    }

    /// The number of tuples over these classes.
    pub fn count(&self, classes: &[usize]) -> usize {
        classes.iter().fold(1, |count, &class| count.saturating_mul(self.size(class)))
    }

    /// The tuple with this number, where the last class changes fastest.
    pub fn tuple(&self, classes: &[usize], mut number: usize) -> Vec<Colour> {
        let mut tuple = vec![(0, 0); classes.len()];
        for (colour, &class) in tuple.iter_mut().zip(classes).rev() {
            *colour = (class, number % self.size(class));
            number /= self.size(class);
        }
        tuple
    }

    /// The name of a node's copy for one tuple, such as `Fork_p1`.
    pub fn name(&self, node: &str, tuple: &[Colour]) -> String {
        let colours = tuple.iter().map(|&(class, position)| self.classes[class][position].as_str());
        std::iter::once(node).chain(colours).collect::<Vec<_>>().join("_")
    }

    pub fn colour(&self, term: &Syntax, binding: &Binding) -> Option<Colour> {
        match term {
            Syntax::Name(name) => binding.get(name.as_str()).or(self.constants.get(name)).copied(),
            Syntax::Call(step, operand) if step == "++" || step == "--" => {
                let (class, position) = self.colour(operand.first()?, binding)?;
                let forward = if step == "++" { 1 } else { self.size(class) - 1 };
                Some((class, (position + forward) % self.size(class)))
            }
            _ => None,
        }
    }

    /// The positions that a colour, a subclass or `All` stands for in a class.
    pub fn set(&self, set: &Syntax, class: usize, binding: &Binding) -> Result<Range<usize>> {
        let found = match (self.colour(set, binding), set) {
            (Some((class, position)), _) => Some((class, position..position + 1)),
            (None, Syntax::Name(name)) if name == "All" => Some((class, 0..self.size(class))),
            (None, Syntax::Name(name)) => self.sets.get(name).cloned(),
            _ => {
                bail!(Unsupported, "only variables, colours, `++`, `--`, subclasses and `All` are supported as colours")
            }
        };
        match (found, set) {
            (Some((own, positions)), _) if own == class => Ok(positions),
            (_, Syntax::Name(name)) => {
                bail!(Model, "`{name}` is no colour, variable or subclass of the class needed here")
            }
            _ => bail!(Model, "a colour is not of the class needed here"),
        }
    }

    /// The expression with numbers in place of its colour terms.
    pub fn ground(&self, syntax: &Syntax, binding: &Binding) -> Result<Syntax> {
        if let Some((_, position)) = self.colour(syntax, binding) {
            return Ok(Syntax::Integer(position as f64));
        }
        let Syntax::Call(function, arguments) = syntax else { return syntax.map(&|part| self.ground(part, binding)) };
        match (function.as_str(), &arguments[..]) {
            ("Card", [count @ Syntax::Count(_)]) => Ok(count.clone()),
            ("in", [term, set]) => {
                let Some((class, position)) = self.colour(term, binding) else {
                    bail!(Model, "`in` must follow a colour")
                };
                Ok(Syntax::Integer(f64::from(self.set(set, class, binding)?.contains(&position))))
            }
            _ => syntax.map(&|part| self.ground(part, binding)),
        }
    }
}

/// `{a, b}`, or `p{1..N}`.
fn colour_names(draft: &mut Draft, parser: &mut Parser) -> Result<Vec<String>> {
    let prefix = if parser.is("{") { String::new() } else { parser.name("a colour")? };
    parser.expect("{")?;
    let first = DIALECT.expr(parser)?;
    let mut names = Vec::new();
    if parser.accept("..")? {
        let bounds = [draft.translate(&first)?, draft.translate(&DIALECT.expr(parser)?)?];
        let bounds = draft.net.constants(&bounds);
        let low = whole(bounds[0].unwrap_or(f64::NAN), "the first colour", 0)?;
        let high = whole(bounds[1].unwrap_or(f64::NAN), "the last colour", low)?;
        draft.charge(((high - low) as usize + 1) * (16 + prefix.len() / 8))?;
        names.extend((low..=high).map(|number| format!("{prefix}{number}")));
    } else {
        let Syntax::Name(first) = first else { return Err(parser.expected("`..`")) };
        names.push(first);
        while parser.accept(",")? {
            names.push(parser.name("a colour")?);
        }
    }
    parser.expect("}")?;
    Ok(names)
}
