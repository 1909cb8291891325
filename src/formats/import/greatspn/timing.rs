//! The delay, servers, priority and weight of a GreatSPN transition.

use super::reading::DIALECT;
use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::formats::import::syntax::Syntax;
use crate::formats::import::translate::{law, unless_one};
use crate::formats::xml::Element;
use crate::model::{Expr, LawKind, Net, TransitionDecl};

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
    },
    General {
        density: Syntax,
    },
}

impl Timing {
    pub fn parse(node: Element) -> Result<Self> {
        let value = |key| DIALECT.parse(node.get(key).unwrap_or("1"));
        node.need("type")?;
        Ok(match node.choice("type", &["EXP", "IMM", "GEN"])? {
            "IMM" => Self::Immediate { priority: value("priority")?, weight: value("weight")? },
            "GEN" => Self::General { density: DIALECT.parse(node.need("delay")?)? },
            _ => {
                let servers = match node.get("nservers") {
                    None | Some("Infinite" | "infinite") => None,
                    Some("Single") => Some(Syntax::Integer(1.0)),
                    Some(_) => Some(value("nservers")?),
                };
                Self::Exponential { rate: value("delay")?, servers }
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
            Self::Exponential { rate, servers } => {
                draft.net.transitions[index].delay = law(LawKind::Exponential, [draft.translate(&ground(rate)?)?]);
                draft.net.transitions[index].servers = match servers {
                    Some(count) => unless_one(draft.translate(count)?),
                    None if draft.net.transitions[index].inputs.is_empty() => None,
                    None if rate.is_plain() => Some(Expr::name("inf")),
                    None => {
                        draft.warn(
                            "the rate is an expression, so, as in GreatSPN's solvers, its infinite servers do not \
                             multiply it by the enabling degree; state the number of servers to settle this",
                        );
                        None
                    }
                };
            }
            Self::General { density: Syntax::Call(function, arguments) } if function == "TruncatedExp" => {
                let [rate, bound] = draft.arguments(function, arguments)?;
                cut_off_exponential(draft, index, rate, bound)?;
            }
            // In a density, `x` is the time even where a colour variable has that name.
            Self::General { density } => draft.net.transitions[index].delay = draft.general_delay(density)?,
        }
        Ok(())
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
        "TruncatedExp was read as the lesser of an exponential delay and the bound, as the editor draws it; \
         a second transition, whose name ends in _bound, makes the firings at the bound",
    );
    draft.net.add_transition(twin).map(drop)
}
