//! The classes of the modules that some terms read, their probabilities, and the terms' mean over them.

use super::super::answer::most_edges;
use super::markings::{Markings, Pace, may_be_fixed};
use super::parts::{Net, Parts};
use super::small_chain::SmallChain;
use super::span::Span;
use crate::error::{Result, bail};
use crate::model::{BinaryOp, Query, Term};
use crate::process::Watch;
use crate::stats::Wide;
use crate::structure::reduce::{Classes, Diagram, Formula, Subnet, possible_values};

/// The markings of a module that are looked at first, and at most.
const SEARCHES: [usize; 2] = [1 << 12, 1 << 18];
/// Of one module. Each is a problem to solve.
const MOST_CLASSES: usize = 4096;
/// Where they are guessed from the form of the atoms, and many may never occur.
const MOST_GUESSED_CLASSES: usize = 256;

/// What is wanted of the modules' markings, besides their classes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Nothing,
    /// That the terms never fall.
    Monotony,
    /// Whether each module has a limit.
    Limits,
    /// Their laws at many times up to this one.
    Course(f64),
}

/// A module that is read.
pub(super) struct Part {
    pub module: usize,
    pub subnet: Subnet,
    /// By class: whether time may pass in it. The first is the class of the initial marking.
    lasts: Vec<bool>,
    /// Whether the markings that were seen are enough.
    is_known: bool,
    /// Whether it may keep step with a clock for ever.
    pub is_periodic: bool,
    pub markings: f64,
    pub pace: Pace,
    chain: Option<SmallChain>,
}

pub(super) struct Laws {
    formula: Formula,
    classes: Vec<Classes>,
    diagram: Diagram,
    pub read: Vec<Part>,
}

impl Laws {
    /// `None` where monotony is needed and does not hold.
    pub fn of(terms: &[Term], need: Need, net: &Net, parts: &mut Parts) -> Result<Option<Self>> {
        let modules = net.modules.list.len();
        let Some(formula) = Formula::of(terms, &net.modules.of_place, modules) else {
            bail!(Limit, "the measure asks too many different things of one module");
        };
        let mut survey = Survey {
            classes: formula.classes(),
            moves: vec![Vec::new(); modules],
            marking: net.model.initial_marking(),
            formula,
            need,
        };
        let (mut read, mut diagram) = (Vec::new(), None);
        for module in (0..modules).filter(|&module| !survey.formula.atoms(module).is_empty()).collect::<Vec<_>>() {
            read.push(survey.part(module, SEARCHES[0], net, parts)?);
        }
        // A repair is mostly seen early, which spares the longer search.
        for most in SEARCHES {
            for part in read.iter_mut().filter(|part| !part.is_known && most > SEARCHES[0]) {
                *part = survey.part(part.module, most, net, parts)?;
            }
            let is_known = read.iter().all(|part| part.is_known);
            if is_known || need == Need::Monotony {
                let built = survey.diagram(parts)?;
                if need == Need::Monotony
                    && !built.never_falls(&survey.moves, most_edges(parts.task) / 16, parts.watch)?
                {
                    return Ok(None);
                }
                diagram = is_known.then_some(built);
            }
            if is_known {
                break;
            }
        }
        let Some(diagram) = diagram else { bail!(Limit, "a module has more than {} markings", SEARCHES[1]) };
        let Survey { formula, classes, .. } = survey;
        parts.diagram_nodes += diagram.nodes();
        Ok(Some(Self { formula, classes, diagram, read }))
    }

    /// Of all the modules that are read, taken as one net.
    pub fn markings(&self) -> f64 {
        self.read.iter().map(|part| part.markings).product()
    }

    /// Whether some module with general delays would be solved many times, once for each class.
    pub fn are_costly_by_class(&self) -> bool {
        const FEW: usize = 4;
        self.read.iter().any(|part| part.lasts.len() > FEW && !part.subnet.model.is_markovian())
    }

    /// Whether `mean_at` is cheap.
    pub fn has_small_chains(&self) -> bool {
        self.read.iter().all(|part| part.chain.is_some())
    }

    /// The condition that a module is in a class.
    fn condition(&self, module: usize, class: usize) -> Term {
        let is = |(atom, &value): (&Term, &f64)| atom.clone().binary(BinaryOp::Equal, Term::Constant(value));
        Term::all(self.formula.atoms(module).iter().zip(self.classes[module].values(class)).map(is))
    }

    /// The same for each class, in the terms of the module's own net.
    pub fn conditions(&self, part: &Part) -> Vec<Term> {
        (0..part.lasts.len()).map(|class| part.subnet.term(&self.condition(part.module, class))).collect()
    }

    /// The length of a law of all modules.
    pub fn classes(&self) -> usize {
        self.diagram.classes()
    }

    /// Where a module's classes stand in that.
    pub fn classes_of(&self, part: &Part) -> std::ops::Range<usize> {
        self.diagram.classes_of(part.module)
    }

    /// For each class of a module, its probability at each of so many times.
    pub fn law_of(
        &self,
        part: &Part,
        times: usize,
        mut ask: impl FnMut(Term) -> Result<Vec<Span>>,
    ) -> Result<Vec<Vec<Span>>> {
        let mut law = vec![vec![Span::default(); times]; part.lasts.len()];
        let mut lasting = (0..law.len()).filter(|&class| part.lasts[class]);
        let (first, mut others) = (lasting.next().unwrap_or(0), None);
        for class in lasting {
            law[class] = ask(self.condition(part.module, class))?;
            let sums: &mut Vec<Span> = others.get_or_insert_with(|| vec![Span::default(); times]);
            sums.iter_mut().zip(&law[class]).for_each(|(sum, share)| *sum = (*sum + *share).rounded(1));
        }
        // A class that holds more than all the others together is what they leave, and no digit is lost.
        law[first] = match others.filter(|sums| sums.iter().all(|sum| sum.upper <= Wide::from(0.5))) {
            Some(sums) => sums.into_iter().map(Span::complement).collect(),
            None => ask(self.condition(part.module, first))?,
        };
        Ok(law)
    }

    /// The mean at each of the task's times, where `query` asks for the probability of a condition.
    pub fn means(&self, query: impl Fn(Term) -> Query, parts: &mut Parts) -> Result<Vec<Span>> {
        let mut laws = vec![vec![Span::default(); self.diagram.classes()]; parts.task.times().len()];
        for part in &self.read {
            let own = self.law_of(part, laws.len(), |condition| parts.ask(&part.subnet, &query(condition)))?;
            for (class, shares) in self.diagram.classes_of(part.module).zip(own) {
                laws.iter_mut().zip(shares).for_each(|(law, share)| law[class] = share);
            }
        }
        let mean = |law: &Vec<Span>| {
            let [value, lower, upper] = [|span: &Span| span.value, |span: &Span| span.lower, |span: &Span| span.upper]
                .map(|lane| self.gain_and_loss(&Vec::from_iter(law.iter().map(lane)), parts.watch));
            let (value, lower, upper) = (value?, lower?, upper?);
            let [gain, loss] = [0, 1]
                .map(|side| Span { value: value[side], lower: lower[side], upper: upper[side] }.rounded(law.len() + 4));
            Ok(gain + loss.negated())
        };
        laws.iter().map(mean).collect()
    }

    /// The mean at one time, for `Need::Course`. Its error is an estimate.
    pub fn mean_at(&self, time: f64, parts: &mut Parts) -> Result<Span> {
        /// Of a small chain's probabilities, as a share of them and where they underflow.
        const ROUNDING: f64 = 1e-13;
        const UNDERFLOW: f64 = 1e-305;
        let (mut law, mut shares) = (vec![Wide::ZERO; self.diagram.classes()], Vec::new());
        let (mut rel_error, mut lost) = (0.0, Wide::ZERO);
        for part in &self.read {
            let own = &mut law[self.diagram.classes_of(part.module)];
            if let Some(chain) = &part.chain {
                shares.resize(own.len(), 0.0);
                chain.law_at(time, &mut shares, parts.watch)?;
                own.iter_mut().zip(&shares).for_each(|(entry, &share)| *entry = share.into());
                (rel_error, lost) = (rel_error + ROUNDING, lost + UNDERFLOW);
                continue;
            }
            let ask = |value| Ok(vec![parts.ask_once(&part.subnet, &Query::Transient { value, at: time })?]);
            let mut widest = 0.0f64;
            for (entry, span) in own.iter_mut().zip(self.law_of(part, 1, ask)?.into_iter().flatten()) {
                *entry = span.value;
                match span.lower.is_zero() {
                    true => lost += span.upper,
                    false => widest = widest.max(((span.upper - span.lower) / span.lower).to_f64()),
                }
            }
            rel_error += widest;
        }
        let [gain, loss] = self.gain_and_loss(&law, parts.watch)?;
        let largest = self.diagram.leaves().iter().fold(0.0f64, |size, leaf| size.max(leaf.abs()));
        Ok(Span::from(gain - loss)
            .widened((gain + loss) * rel_error.exp_m1() + lost * largest * self.diagram.roots().len() as f64))
    }

    /// The means of the positive and of the negative part.
    pub fn gain_and_loss(&self, law: &[Wide], watch: &Watch) -> Result<[Wide; 2]> {
        watch.spend(1 + self.diagram.edges() as u64 / 8)?;
        Ok([1.0, -1.0].map(|sign| match self.diagram.leaves().iter().any(|leaf| sign * leaf > 0.0) {
            true => self.diagram.means(|value| (sign * value).max(0.0), law).into_iter().sum(),
            false => Wide::ZERO,
        }))
    }
}

/// What the modules' markings have shown so far.
struct Survey {
    formula: Formula,
    need: Need,
    /// By module.
    classes: Vec<Classes>,
    moves: Vec<Vec<(u32, u32)>>,
    /// Of the whole net.
    marking: Vec<i32>,
}

impl Survey {
    fn part(&mut self, module: usize, most: usize, net: &Net, parts: &Parts) -> Result<Part> {
        let (subnet, watch) = (net.subnet(module), parts.watch);
        let markings = Markings::of(&subnet.model, most, parts.task.memory_limit, watch)?;
        let (table, mut local, mut class_of) = (&mut self.classes[module], Vec::new(), Vec::new());
        for id in 0..markings.store.len() as u32 {
            watch.spend(2)?;
            markings.store.get(id, &mut local);
            subnet.places.iter().zip(&local).for_each(|(&place, &tokens)| self.marking[place as usize] = tokens);
            class_of.push(table.add(&self.marking));
            if table.count() > MOST_CLASSES
                || !table.values(class_of[id as usize] as usize).iter().all(|value| value.is_finite())
            {
                bail!(Limit, "the measure tells more than {MOST_CLASSES} states of one module apart, or is not finite");
            }
        }
        let is_complete = markings.is_complete();
        let is_guessed = !is_complete && self.need != Need::Monotony && add_possible(self.formula.atoms(module), table);
        let mut lasts = vec![!is_complete; table.count()];
        class_of
            .iter()
            .zip(&markings.is_vanishing)
            .for_each(|(&class, is_vanishing)| lasts[class as usize] |= !is_vanishing);
        if self.need == Need::Monotony {
            let moves = markings.edges.iter().map(|edge| (class_of[edge.from as usize], class_of[edge.to as usize]));
            self.moves[module] =
                Vec::from_iter(std::collections::BTreeSet::from_iter(moves.filter(|(from, to)| from != to)));
        }
        let is_periodic = net.transitions(module).any(may_be_fixed) && !markings.loses_step(&subnet.model);
        let wants_more = is_periodic && self.need == Need::Limits && !is_complete && most < SEARCHES[1];
        let chain = match self.need {
            Need::Course(horizon) if subnet.model.is_markovian() => {
                SmallChain::new(&markings, &class_of, horizon, watch)?
            }
            _ => None,
        };
        Ok(Part {
            is_known: (is_complete || is_guessed) && !wants_more,
            is_periodic,
            markings: if is_complete { markings.store.len() as f64 } else { f64::INFINITY },
            pace: markings.pace(&subnet.model),
            module,
            subnet,
            lasts,
            chain,
        })
    }

    fn diagram(&self, parts: &Parts) -> Result<Diagram> {
        match Diagram::new(&self.formula, &self.classes, most_edges(parts.task), parts.watch)? {
            Some(diagram) if diagram.leaves().iter().all(|leaf| leaf.is_finite()) => Ok(diagram),
            _ => bail!(Limit, "the measure's decision diagram is too large, or has values that are not finite"),
        }
    }
}

/// Adds a class for each combination of values that the atoms might have, unless those are too many.
fn add_possible(atoms: &[Term], classes: &mut Classes) -> bool {
    let combinations = atoms.iter().try_fold(vec![Vec::new()], |so_far, atom| {
        let values = possible_values(atom, MOST_GUESSED_CLASSES / so_far.len())?;
        Some(so_far.iter().flat_map(|start| values.iter().map(move |&value| [&start[..], &[value]].concat())).collect())
    });
    combinations.map(|all| all.into_iter().for_each(|values| _ = classes.add_values(values))).is_some()
}
