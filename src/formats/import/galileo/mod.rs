//! Dynamic fault trees in the Galileo format, as DFTCalc and Storm read them.

mod activation;
mod builder;
mod changes;
mod event;
mod gates;
mod graph;
mod logic;
mod plan;
mod restrictions;
mod statements;
mod tree;

pub(in crate::formats) use statements::is_fault_tree;

use super::draft::Draft;
use super::grammar::Dialect;
use crate::error::{Result, Span};
use crate::formats::ReadOptions;
use crate::formats::spn::parse_measure;
use crate::model::{Expr, MeasureDecl, Net};
use builder::{Builder, FAILED, define};
use logic::{NEVER, all};
use plan::Plan;
use tree::Tree;

const MISSION: &str = "mission";
const MEASURES: [(&str, &str); 3] = [
    ("unreliability", "reach(failed, within: mission)"),
    ("unavailability", "steady(failed)"),
    ("mttf", "mean_time(failed)"),
];

pub(in crate::formats) fn import(text: &str, options: &ReadOptions) -> Result<Net> {
    options.refuse_choice_of_net()?;
    let mut draft = Draft::new(&Dialect::PLAIN, options);
    translate(&mut draft, text)?;
    draft.finish()
}

fn translate(draft: &mut Draft, text: &str) -> Result<()> {
    draft.add_param(MISSION, Expr::Number(1.0), false)?;
    draft.add_formula(FAILED, NEVER)?;
    let tree = Tree::read(draft, text)?;
    let plan = Plan::of(draft, &tree)?;
    let mut builder = Builder::new(draft, &tree, &plan)?;
    define(draft, FAILED, builder.failed(tree.top));
    builder.each(draft, Builder::add_places)?;
    builder.each(draft, Builder::add_formula)?;
    builder.each(draft, Builder::add_memory)?;

    let (uses, restrictions) = (builder.uses(draft)?, builder.restrictions(draft)?);
    let allowed = |event| all(restrictions.get(&event).cloned().unwrap_or_default());
    builder.each(draft, |builder, draft, index| builder.add_life(draft, index, &uses[index], allowed(index)))?;
    builder.each(draft, |builder, draft, index| builder.add_forwarding(draft, index, allowed))?;
    builder.each(draft, Builder::add_inspection)?;
    builder.rank_immediates(draft);
    for (name, text) in MEASURES {
        draft.net.add_measure(MeasureDecl {
            name: name.into(),
            measure: parse_measure(text)?,
            span: Span::default(),
        })?;
    }
    Ok(())
}
