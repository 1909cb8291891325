//! Coloured tokens in order: each gets a field with its number in the queue, and guards on that say whose turn it is.

use crate::error::{Error, Result, bail};
use crate::model::{
    BinaryOp, Delay, FieldType, Model, Order, Place, Term, Token, Transition, UNLIMITED_SERVERS, WeightedArc,
};

/// The most coloured tokens that one transition, or the initial marking, puts into an ordered place.
const MOST_AT_ONCE: usize = 10_000;
/// More numbers than a place can hold distinct tokens.
const LARGEST_RING: i32 = 1 << 30;

/// The transitions that take from a place or set it, and those that put tokens into it.
#[derive(Clone, Default)]
pub(super) struct Users {
    pub takers: Vec<usize>,
    pub givers: Vec<usize>,
}

/// How tokens are numbered. Where they only ever leave at one end, numbers repeat, so that a bounded queue has
/// finitely many markings, and the guard finds the one token without a look at the others.
#[derive(Clone, Copy)]
enum Numbers {
    /// By their depth from the bottom.
    Stack,
    /// On from the number of the oldest, which the place `head` holds, modulo `size`.
    Ring { head: u32, size: i32 },
    /// By the arrivals since the place was empty, which the place `counter` holds.
    Arrivals { counter: u32 },
}

struct Queue {
    place: u32,
    order: Order,
    numbers: Numbers,
    /// The index of the field with the number, which follows the declared ones.
    field: u32,
    /// Whether tokens leave by several transitions.
    is_shared: bool,
}

/// Gives a place of this colour a numbered type, and makes its users keep the order.
pub(super) fn number(model: &mut Model, (place, colour): (u32, usize), order: Order, users: &Users) -> Result<()> {
    let mut numbered = model.types[colour].clone();
    let field = numbered.fields.len() as u32;
    numbered.fields.push(("(number)".into(), FieldType::Int));
    model.types.push(numbered);
    let (colour, own) = (model.types.len() - 1, &mut model.places[place as usize]);
    if own.initial as usize > MOST_AT_ONCE {
        bail!(Limit, "with an order it can start with at most {MOST_AT_ONCE} coloured tokens");
    }
    let singly = own.tokens.iter().flat_map(|(copies, values)| std::iter::repeat_n(values, *copies as usize));
    own.tokens = singly.zip(0..).map(|(values, number)| (1, [&values[..], &[f64::from(number)]].concat())).collect();
    own.colour = Some(colour);

    let within = |transition: &Transition, error: Error| {
        error.within(format_args!("with an order, transition `{}`", transition.name))
    };
    let mut takers = Vec::new();
    for &index in &users.takers {
        let transition = &mut model.transitions[index];
        let variable = taken(transition, place).map_err(|error| within(transition, error))?;
        retype(transition, variable, colour, field);
        if order != Order::Random {
            pool_servers(transition, place, variable);
        }
        takers.push((index, variable));
    }
    let leaves_at_end = order != Order::Random
        && takers.iter().all(|&(index, variable)| {
            let transition = &model.transitions[index];
            servers(transition) == 1 && !reads(&transition.guard, variable)
        });
    let numbers = numbers(model, place, leaves_at_end.then_some(order));
    let queue = Queue { place, order, numbers, field, is_shared: takers.len() > 1 };
    for (index, variable) in takers {
        let transition = &mut model.transitions[index];
        queue.take(transition, variable).map_err(|error| within(transition, error))?;
    }
    for &index in &users.givers {
        let transition = &mut model.transitions[index];
        queue.give(transition).map_err(|error| within(transition, error))?;
    }
    Ok(())
}

/// Adds the place that the numbering needs. `end` is the order, if tokens leave only in it.
fn numbers(model: &mut Model, place: u32, end: Option<Order>) -> Numbers {
    let (own, added) = (&model.places[place as usize], model.places.len() as u32);
    let (numbers, helper) = match end {
        Some(Order::Lifo) => return Numbers::Stack,
        Some(_) => {
            // One number to spare, so that a token that goes round again is not taken for its former self.
            let largest = own.capacity.filter(|&capacity| capacity < LARGEST_RING);
            let size = largest.map_or(LARGEST_RING, |largest| largest + 1);
            (Numbers::Ring { head: added, size }, Place::empty(format!("({} head)", own.name), largest))
        }
        None => {
            let counter = Place { initial: own.initial, ..Place::empty(format!("({} arrivals)", own.name), None) };
            (Numbers::Arrivals { counter: added }, counter)
        }
    };
    model.places.push(helper);
    numbers
}

/// The variable by which a transition takes its one token from the place.
fn taken(transition: &Transition, place: u32) -> Result<u32> {
    let arcs: Vec<_> = transition.inputs.iter().filter(|arc| arc.place == place).collect();
    let [WeightedArc { weight: Term::Constant(1.0), token: token @ Some(Token::Variable(variable)), .. }] = arcs[..]
    else {
        bail!(Unsupported, "it can take only one coloured token at a time");
    };
    if transition.inputs.iter().filter(|arc| arc.token == *token).count() > 1 {
        bail!(Unsupported, "its variable cannot be on another input too; use two, and compare them in the guard");
    }
    Ok(*variable)
}

/// Gives the variable the numbered type. The token goes on without its number.
fn retype(transition: &mut Transition, variable: u32, colour: usize, fields: u32) {
    transition.variables[variable as usize].colour = colour;
    for output in transition.outputs.iter_mut().filter(|arc| arc.token == Some(Token::Variable(variable))) {
        output.token = Some(copy_of(variable, fields));
    }
}

fn servers(transition: &Transition) -> u32 {
    if transition.delay == Delay::Immediate { 1 } else { transition.servers }
}

fn reads(term: &Term, variable: u32) -> bool {
    term.contains(|part| matches!(part, Term::Field { variable: own, .. } if *own == variable))
}

/// Makes several exponential servers one faster server, which takes the token whose turn it is, as among plain tokens.
/// Where the rate depends on the token, each server stays with its own.
fn pool_servers(transition: &mut Transition, place: u32, variable: u32) {
    let Delay::Exponential(rate) = &transition.delay else { return };
    if transition.servers == 1 || transition.variables.len() > 1 || reads(rate, variable) {
        return;
    }
    let Some(mut busy) = (Transition { variables: Vec::new(), ..transition.clone() }).busy_servers() else { return };
    if reads(&transition.guard, variable) {
        let condition = Box::new(for_other(&transition.guard, variable, 1));
        busy = busy.binary(BinaryOp::Min, Term::Count { place, variable: 1, condition });
    }
    (transition.delay, transition.servers) = (Delay::Exponential(busy.binary(BinaryOp::Multiply, rate.clone())), 1);
}

fn plus(term: Term, more: f64) -> Term {
    term.binary(BinaryOp::Add, Term::Constant(more))
}

impl Queue {
    /// Lets the transition see only as many tokens as it has servers: the first that pass its guard.
    fn take(&self, transition: &mut Transition, variable: u32) -> Result<()> {
        let servers = servers(transition);
        self.tie_timers(transition)?;
        let (number, count) = (|variable| Term::Field { variable, field: self.field }, Term::Place(self.place));
        let is_seen = match self.numbers {
            Numbers::Stack => number(variable).binary(BinaryOp::Equal, plus(count, -1.0)),
            Numbers::Ring { head, size } => {
                let next = plus(Term::Place(head), 1.0).binary(BinaryOp::Remainder, Term::Constant(size.into()));
                transition.updates.push((head, Term::choose(count.truth(), next, Term::FALSE)));
                number(variable).binary(BinaryOp::Equal, Term::Place(head))
            }
            Numbers::Arrivals { .. } if servers == UNLIMITED_SERVERS || self.order == Order::Random => return Ok(()),
            Numbers::Arrivals { .. } => {
                let ahead = if self.order == Order::Fifo { BinaryOp::Less } else { BinaryOp::Greater };
                let other = transition.variables.len() as u32;
                let is_ahead = number(other).binary(ahead, number(variable));
                let condition = Box::new(Term::all([is_ahead, for_other(&transition.guard, variable, other)]));
                Term::Count { place: self.place, variable: other, condition }
                    .binary(BinaryOp::Less, Term::Constant(servers.into()))
            }
        };
        transition.guard = Term::all([transition.guard.clone(), is_seen]);
        Ok(())
    }

    /// Makes the timers of a general delay belong to tokens. A timer for each binding is one for each token, where the
    /// guard leaves no more bindings than there are servers.
    fn tie_timers(&self, transition: &mut Transition) -> Result<()> {
        if transition.is_markovian() {
            return Ok(());
        }
        let servers = transition.servers;
        let is_by_token = transition.variables.len() == 1 && (servers == 1 || transition.inputs.len() == 1);
        // A paused timer whose token was taken would pass to a later one with the same number.
        let is_safe = !(transition.resume && self.is_shared);
        match self.order {
            _ if is_safe && servers == UNLIMITED_SERVERS => {}
            Order::Fifo if is_safe && is_by_token => transition.servers = UNLIMITED_SERVERS,
            Order::Fifo if servers == 1 && !self.is_shared => {}
            _ => bail!(
                Unsupported,
                "its timers cannot keep to their coloured tokens; let an `imm` move each token to a place where it is \
                 served"
            ),
        }
        Ok(())
    }

    /// Numbers the tokens that the transition puts into the place.
    fn give(&self, transition: &mut Transition) -> Result<()> {
        let is_taker = transition.inputs.iter().any(|arc| arc.place == self.place);
        let (mut outputs, mut given) = (Vec::new(), 0.0);
        for arc in std::mem::take(&mut transition.outputs) {
            let token = match arc.token {
                Some(Token::Variable(variable)) if arc.place == self.place => copy_of(variable, self.field),
                Some(record) if arc.place == self.place => record,
                _ => {
                    outputs.push(arc);
                    continue;
                }
            };
            let copies = arc.weight.constant().filter(|&copies| given + copies <= MOST_AT_ONCE as f64);
            let (Some(copies), Token::Record(values)) = (copies, token) else {
                bail!(Unsupported, "it must add a constant number of coloured tokens, up to {MOST_AT_ONCE}");
            };
            for _ in 0..copies as usize {
                let token = Token::Record(values.iter().cloned().chain([self.new_number(is_taker, given)]).collect());
                outputs.push(WeightedArc { place: self.place, weight: Term::TRUE, token: Some(token) });
                given += 1.0;
            }
        }
        transition.outputs = outputs;
        if let Numbers::Arrivals { counter } = self.numbers {
            // An update is read after the arcs.
            transition.updates.push((counter, plus(self.arrivals(counter, is_taker, given), given)));
        }
        Ok(())
    }

    /// The number of a token that one firing adds after so many others, in terms of the marking before it.
    fn new_number(&self, is_taker: bool, others: f64) -> Term {
        let count = Term::Place(self.place);
        match self.numbers {
            Numbers::Stack => plus(count, others - f64::from(is_taker)),
            Numbers::Ring { head, size } => plus(count.binary(BinaryOp::Add, Term::Place(head)), others)
                .binary(BinaryOp::Remainder, Term::Constant(size.into())),
            Numbers::Arrivals { counter } => plus(self.arrivals(counter, is_taker, 0.0), others),
        }
    }

    /// The counter, or 0 if the place was empty before so many tokens were added.
    fn arrivals(&self, counter: u32, is_taker: bool, added: f64) -> Term {
        let was_empty = Term::Place(self.place).binary(BinaryOp::Equal, Term::Constant(added));
        Term::choose(if is_taker { Term::FALSE } else { was_empty }, Term::FALSE, Term::Place(counter))
    }
}

/// A new token with the first fields of the one that the variable holds.
fn copy_of(variable: u32, fields: u32) -> Token {
    Token::Record((0..fields).map(|field| Term::Field { variable, field }).collect())
}

/// The term inside a count over `other`, which stands in for `variable` and moves the term's own counts one up.
fn for_other(term: &Term, variable: u32, other: u32) -> Term {
    let renamed = |own: u32| if own == variable { other } else { own + u32::from(own >= other) };
    term.substitute(&mut |part| match *part {
        Term::Field { variable, field } => Some(Term::Field { variable: renamed(variable), field }),
        Term::Count { place, variable: own, ref condition } => Some(Term::Count {
            place,
            variable: renamed(own),
            condition: Box::new(for_other(condition, variable, other)),
        }),
        _ => None,
    })
}
