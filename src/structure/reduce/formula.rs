//! Terms cut into gates over atoms, where an atom is a largest part that reads a single module.

use foldhash::HashMap;

use crate::model::{BinaryOp, Term, UnaryOp};
use crate::process::Program;

/// Operands are gates of lower numbers, and numbers are stored as their bits.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    Constant(u64),
    Atom {
        module: u32,
        index: u32,
    },
    Unary(UnaryOp, u32),
    Binary(BinaryOp, u32, u32),
    /// `&&`, `||`, `min` or `max`, whose operands may come in any order.
    Fold(BinaryOp, Vec<u32>),
    If([u32; 3]),
    /// A sum, or its comparison with a number. Whole numbers may be added in any order, and others round as written.
    Sum {
        summands: Vec<u32>,
        is_whole: bool,
        test: Option<(BinaryOp, u64)>,
    },
}

pub(crate) struct Formula {
    pub(super) gates: Vec<Gate>,
    /// The gate of each term.
    pub(super) roots: Vec<u32>,
    /// By module.
    atoms: Vec<Vec<Term>>,
}

/// A module with more atoms has too many classes to gain anything.
const MOST_ATOMS: usize = 4096;

impl Formula {
    /// `module_of` gives each place a module below `modules`, by any rule. `None` where a term has a callback or
    /// reads colours.
    pub fn of(terms: &[Term], module_of: &[u32], modules: usize) -> Option<Self> {
        let formula = Self { gates: Vec::new(), roots: Vec::new(), atoms: vec![Vec::new(); modules] };
        let mut cutter = Cutter { formula, module_of, known: HashMap::default() };
        for term in terms {
            let root = cutter.gate_of(term)?;
            cutter.formula.roots.push(root);
        }
        Some(cutter.formula)
    }

    /// All that the terms ask of a module. There are none where they do not read it.
    pub fn atoms(&self, module: usize) -> &[Term] {
        &self.atoms[module]
    }

    /// For each module, a table with no classes yet.
    pub fn classes(&self) -> Vec<Classes> {
        let table =
            |atoms: &Vec<Term>| Classes { atoms: atoms.iter().map(Program::new).collect(), ..Classes::default() };
        self.atoms.iter().map(table).collect()
    }

    /// The gates and their operands.
    pub(super) fn size(&self) -> usize {
        let size = |gate: &Gate| match gate {
            Gate::Fold(_, operands) | Gate::Sum { summands: operands, .. } => operands.len(),
            _ => 1,
        };
        self.gates.iter().map(size).sum()
    }
}

/// The states of one module that a formula cannot tell apart form a class. Classes are numbered as they are added.
#[derive(Clone, Default)]
pub(crate) struct Classes {
    atoms: Vec<Program>,
    /// By class and atom.
    values: Vec<Vec<f64>>,
    numbers: HashMap<Vec<u64>, u32>,
}

/// The same for numbers that are equal.
pub(super) fn bits(value: f64) -> u64 {
    if value.is_nan() { f64::NAN.to_bits() } else { (value + 0.0).to_bits() }
}

impl Classes {
    pub fn count(&self) -> usize {
        self.values.len()
    }

    /// The value of each atom.
    pub fn values(&self, class: usize) -> &[f64] {
        &self.values[class]
    }

    /// The class of a marking of the whole net, of which only the module's places are read.
    pub fn add(&mut self, marking: &[i32]) -> u32 {
        self.add_values(self.atoms.iter().map(|atom| atom.eval(marking).expect("only a callback can fail")).collect())
    }

    pub fn add_values(&mut self, values: Vec<f64>) -> u32 {
        *self.numbers.entry(values.iter().copied().map(bits).collect()).or_insert_with(|| {
            self.values.push(values);
            self.values.len() as u32 - 1
        })
    }
}

/// The modules that a term reads.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    None,
    One(u32),
    Several,
}

struct Cutter<'a> {
    formula: Formula,
    module_of: &'a [u32],
    known: HashMap<Gate, u32>,
}

/// The operands of a chain.
pub(super) fn operands<'a>(first: &'a Term, rest: &'a [(BinaryOp, Term)]) -> impl Iterator<Item = &'a Term> + Clone {
    std::iter::once(first).chain(rest.iter().map(|(_, term)| term))
}

/// Whether the form of the term shows that it is a whole number.
pub(super) fn is_whole(term: &Term) -> bool {
    use BinaryOp::{Add, Max, Min, Multiply, Subtract};
    match term {
        Term::Constant(value) => value.fract() == 0.0,
        Term::Place(_) | Term::Count { .. } | Term::Unary(UnaryOp::Floor | UnaryOp::Ceil, _) => true,
        Term::Unary(UnaryOp::Negate | UnaryOp::Abs, operand) => is_whole(operand),
        Term::Chain(first, rest) if rest.iter().all(|(op, _)| matches!(op, Add | Subtract | Multiply | Min | Max)) => {
            operands(first, rest).all(is_whole)
        }
        Term::If(parts) => is_whole(&parts[1]) && is_whole(&parts[2]),
        _ => term.is_boolean(),
    }
}

fn is_sum(term: &Term) -> bool {
    matches!(term, Term::Chain(_, rest) if matches!(rest[0].0, BinaryOp::Add | BinaryOp::Subtract))
}

/// Appends the term's summands, each with whether it is subtracted. With `deep`, sums in brackets are opened too.
fn gather_summands<'a>(term: &'a Term, negated: bool, deep: bool, out: &mut Vec<(bool, &'a Term)>) {
    let (Term::Chain(first, rest), true) = (term, is_sum(term)) else { return out.push((negated, term)) };
    let signs = std::iter::once(negated).chain(rest.iter().map(|(op, _)| negated != (*op == BinaryOp::Subtract)));
    for (negated, operand) in signs.zip(operands(first, rest)) {
        if deep { gather_summands(operand, negated, deep, out) } else { out.push((negated, operand)) }
    }
}

/// The comparison that holds with its sides swapped.
fn mirrored(op: BinaryOp) -> BinaryOp {
    match op {
        BinaryOp::Less => BinaryOp::Greater,
        BinaryOp::AtMost => BinaryOp::AtLeast,
        BinaryOp::Greater => BinaryOp::Less,
        BinaryOp::AtLeast => BinaryOp::AtMost,
        symmetric => symmetric,
    }
}

impl Cutter<'_> {
    /// Stops at the second module, so that a term is not walked again at each level.
    fn scope(&self, term: &Term) -> Option<Scope> {
        let of_all = |terms: &mut dyn Iterator<Item = &Term>| {
            let mut scope = Scope::None;
            for term in terms {
                match (scope, self.scope(term)?) {
                    (_, Scope::None) => {}
                    (Scope::None, own @ Scope::One(_)) => scope = own,
                    (Scope::One(a), Scope::One(b)) if a == b => {}
                    _ => return Some(Scope::Several),
                }
            }
            Some(scope)
        };
        match term {
            Term::Constant(_) => Some(Scope::None),
            Term::Place(place) => Some(Scope::One(self.module_of[*place as usize])),
            Term::Unary(_, operand) => self.scope(operand),
            Term::Chain(first, rest) => of_all(&mut operands(first, rest)),
            Term::If(parts) => of_all(&mut parts.iter()),
            _ => None,
        }
    }

    fn intern(&mut self, gate: Gate) -> u32 {
        let gates = &mut self.formula.gates;
        *self.known.entry(gate).or_insert_with_key(|gate| {
            gates.push(gate.clone());
            gates.len() as u32 - 1
        })
    }

    fn atom(&mut self, module: u32, term: &Term) -> Option<u32> {
        let atoms = &mut self.formula.atoms[module as usize];
        let index = atoms.iter().position(|atom| atom == term).unwrap_or_else(|| {
            atoms.push(term.clone());
            atoms.len() - 1
        });
        (index < MOST_ATOMS).then(|| self.intern(Gate::Atom { module, index: index as u32 }))
    }

    fn gate_of(&mut self, term: &Term) -> Option<u32> {
        let gate = match (self.scope(term)?, term) {
            (Scope::One(module), _) => return self.atom(module, term),
            (_, Term::Constant(value)) => Gate::Constant(bits(*value)),
            (_, Term::Unary(op, operand)) => Gate::Unary(*op, self.gate_of(operand)?),
            (_, Term::If(parts)) => {
                Gate::If([self.gate_of(&parts[0])?, self.gate_of(&parts[1])?, self.gate_of(&parts[2])?])
            }
            (_, Term::Chain(..)) if is_sum(term) => self.sum(term, None)?,
            (_, Term::Chain(first, rest)) => return self.chain(first, rest),
            _ => return None,
        };
        Some(self.intern(gate))
    }

    #[inline(never)]
    fn chain(&mut self, first: &Term, rest: &[(BinaryOp, Term)]) -> Option<u32> {
        let (op, second) = (rest[0].0, &rest[0].1);
        let gate = match (first.constant(), second.constant()) {
            _ if op.is_logical() || matches!(op, BinaryOp::Min | BinaryOp::Max) => {
                let finish = |atom: Term| if op.is_logical() { atom.truth() } else { atom };
                Gate::Fold(op, self.by_module(operands(first, rest).map(|term| (false, term)), op, finish)?)
            }
            (_, Some(bound)) if op.is_comparison() && is_sum(first) => self.sum(first, Some((op, bound)))?,
            (Some(bound), _) if op.is_comparison() && is_sum(second) => {
                self.sum(second, Some((mirrored(op), bound)))?
            }
            _ if op.is_comparison() && is_whole(first) && is_whole(second) => {
                let difference = Term::Chain(Box::new(first.clone()), vec![(BinaryOp::Subtract, second.clone())]);
                self.sum(&difference, Some((op, 0.0)))?
            }
            _ => {
                let mut left = self.gate_of(first)?;
                for (op, right) in rest {
                    let right = self.gate_of(right)?;
                    left = self.intern(Gate::Binary(*op, left, right));
                }
                return Some(left);
            }
        };
        Some(self.intern(gate))
    }

    fn sum(&mut self, term: &Term, test: Option<(BinaryOp, f64)>) -> Option<Gate> {
        let (is_whole, mut parts) = (is_whole(term), Vec::new());
        gather_summands(term, false, is_whole, &mut parts);
        // In a count that is compared with a bound, all that lies past the bound is alike.
        let is_count = parts.iter().all(|(negated, part)| !negated && part.is_non_negative());
        let capped = |atom: Term| match test {
            Some((_, bound)) if is_count && bound >= 0.0 && !atom.is_boolean() => {
                atom.binary(BinaryOp::Min, Term::Constant(bound.floor() + 1.0))
            }
            _ => atom,
        };
        let summands = match is_whole {
            true => self.by_module(parts.into_iter(), BinaryOp::Add, capped)?,
            false => parts.into_iter().map(|(negated, part)| self.signed(negated, part)).collect::<Option<_>>()?,
        };
        Some(Gate::Sum { summands, is_whole, test: test.map(|(op, bound)| (op, bits(bound))) })
    }

    fn signed(&mut self, negated: bool, term: &Term) -> Option<u32> {
        let gate = self.gate_of(term)?;
        Some(if negated { self.intern(Gate::Unary(UnaryOp::Negate, gate)) } else { gate })
    }

    /// The gates of some operands. Those of one module are joined into one atom, which makes for fewer classes.
    fn by_module<'t>(
        &mut self,
        operands: impl Iterator<Item = (bool, &'t Term)>,
        op: BinaryOp,
        finish: impl Fn(Term) -> Term,
    ) -> Option<Vec<u32>> {
        let (mut joined, mut order) = (HashMap::<u32, Term>::default(), Vec::new());
        for (negated, term) in operands {
            let Scope::One(module) = self.scope(term)? else {
                order.push(Err((negated, term)));
                continue;
            };
            let term = if negated { Term::unary(UnaryOp::Negate, term.clone()) } else { term.clone() };
            let term = match joined.remove(&module) {
                Some(earlier) => earlier.binary(op, term),
                None => {
                    order.push(Ok(module));
                    term
                }
            };
            joined.insert(module, term);
        }
        let gate = |operand| match operand {
            Ok(module) => self.atom(module, &finish(joined.remove(&module)?)),
            Err((negated, term)) => self.signed(negated, term),
        };
        order.into_iter().map(gate).collect()
    }
}
