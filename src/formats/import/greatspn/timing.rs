//! The delay, servers, priority and weight of a GreatSPN transition.

use super::reading::DIALECT;
use super::solver::Solver;
use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::formats::import::syntax::Syntax;
use crate::formats::import::translate::{law, unless_one};
use crate::formats::xml::Element;
use crate::model::{BinaryOp, DelayExpr, Expr, LawKind, Net, TransitionDecl};

/// Each type of transition reads its own attributes; the editor leaves those of other types behind.
pub(super) enum Timing {
    Immediate {
        priority: Syntax,
        weight: Syntax,
    },
    /// Without a number of servers they are infinite.
    Exponential {
        rate: Syntax,
        servers: Option<Syntax>,
        /// Whether the rate is a number, or a real constant or template. Any other reaches the solvers with one server.
        keeps_servers: bool,
    },
    General {
        density: Syntax,
        solver: Option<Solver>,
    },
}

impl Timing {
    pub fn parse(draft: &Draft, node: Element, solver: Option<Solver>) -> Result<Self> {
        let value = |key| DIALECT.parse(node.get(key).unwrap_or("1"));
        let delay = node.get("delay").unwrap_or("1");
        node.need("type")?;
        Ok(match node.choice("type", &["EXP", "IMM", "GEN"])? {
            "IMM" => Self::Immediate { priority: value("priority")?, weight: value("weight")? },
            "GEN" => Self::General { density: DIALECT.parse(delay.trim_start_matches("FN:"))?, solver },
            _ => {
                let servers = match node.get("nservers") {
                    None | Some("Infinite" | "infinite") => None,
                    Some("Single") => Some(Syntax::Integer(1.0)),
                    Some(_) => Some(value("nservers")?),
                };
                let keeps_servers =
                    draft.values.get(delay).map_or(delay.parse::<f64>().is_ok(), |is_integer| !is_integer);
                Self::Exponential { rate: value("delay")?, servers, keeps_servers }
            }
        })
    }

    /// Times one copy of the transition, whose arcs are in place. `ground` puts in its colours.
    pub fn apply(&self, draft: &mut Draft, index: usize, ground: impl Fn(&Syntax) -> Result<Syntax>) -> Result<()> {
        match self {
            Self::Immediate { priority, weight } => {
                draft.net.transitions[index].priority = unless_one(draft.translate(&ground(priority)?)?);
                draft.net.transitions[index].weight = unless_one(draft.translate(&ground(weight)?)?);
            }
            Self::Exponential { rate, servers, keeps_servers } => {
                draft.net.transitions[index].delay = law(LawKind::Exponential, [draft.translate(&ground(rate)?)?]);
                let servers = match servers {
                    _ if draft.net.transitions[index].inputs.is_empty() => None,
                    Some(count) => unless_one(draft.translate(count)?),
                    None => Some(draft.infinity()),
                };
                if servers.is_some() && !keeps_servers {
                    draft.warn(
                        "the rate is no number or real constant, so, as in GreatSPN's solvers, it has one server and is \
                         not multiplied by the enabling degree; state one server to settle this",
                    );
                }
                draft.net.transitions[index].servers = servers.filter(|_| *keeps_servers);
            }
            Self::General { density: Syntax::Call(function, arguments), .. } if function == "TruncatedExp" => {
                let [rate, bound] = draft.arguments(function, arguments)?;
                cut_off_exponential(draft, index, rate, bound)?;
            }
            // In a density, `x` is the time even where a colour variable has that name.
            Self::General { density, solver } => {
                draft.net.transitions[index].delay = draft.general_delay(density)?;
                follow_solver(draft, index, *solver);
            }
        }
        Ok(())
    }
}

fn follow_solver(draft: &mut Draft, index: usize, solver: Option<Solver>) {
    let infinity = draft.infinity();
    let transition = &mut draft.net.transitions[index];
    let has_inputs = !transition.inputs.is_empty();
    let erlang = if let DelayExpr::Law(LawKind::Erlang, values) = &mut transition.delay { Some(values) } else { None };
    match solver {
        Some(Solver::Dspn) => {}
        Some(Solver::Simulator) => {
            if let Some(values) = erlang {
                values[1] = values[0].clone().binary(BinaryOp::Multiply, values[1].clone());
            }
            transition.servers = has_inputs.then_some(infinity);
        }
        None if erlang.is_some() => draft.warn(
            "no one solver is named, so Erlang[r,k] has the mean k/r and one server, as in DSPN-Tool; \
             the simulators give it the mean 1/r and infinite servers",
        ),
        None if has_inputs => draft.warn(
            "no one solver is named, so the general delay has one server, as in DSPN-Tool; the simulators give it \
             infinite servers",
        ),
        None => {}
    }
}

/// The lesser of an exponential delay and a bound is a race between two transitions with the same arcs.
fn cut_off_exponential(draft: &mut Draft, index: usize, rate: Expr, bound: Expr) -> Result<()> {
    let name = draft.free_name(&format!("{}_bound", draft.net.transitions[index].name), Net::has_transition);
    let original = &mut draft.net.transitions[index];
    let twin = TransitionDecl { name: name.clone(), delay: law(LawKind::Fixed, [bound]), ..original.clone() };
    original.delay = law(LawKind::Exponential, [rate]);
    original.resets.push(name);
    draft.warn(
        "TruncatedExp was read as the lesser of an exponential delay and the bound, as DSPN-Tool takes it; \
         a second transition, whose name ends in _bound, makes the firings at the bound",
    );
    draft.net.add_transition(twin).map(drop)
}
