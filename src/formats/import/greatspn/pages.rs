//! A project's pages of measures, which also give the templates their values.

use std::collections::HashMap;

use super::reading::{DIALECT, each};
use super::solver::Solver;
use crate::error::{Result, bail, fault};
use crate::formats::import::choice::listing;
use crate::formats::import::draft::Draft;
use crate::formats::import::measures::Period;
use crate::formats::import::syntax::Syntax;
use crate::formats::xml::Element;
use crate::model::Expr;

/// A template takes the caller's value, or else the one value on which the pages agree.
pub(super) fn bind_templates<'a>(
    draft: &mut Draft,
    templates: impl Iterator<Item = Element<'a>>,
    pages: &[Element],
) -> Result<()> {
    let mut assigned: HashMap<&str, Option<&str>> = HashMap::new();
    for assignment in pages.iter().flat_map(|page| page.listed("assignments", "assignment")) {
        let is_single = assignment.get("bind-model").is_none_or(|model| model == "SINGLE_VALUE");
        let value = assignment.get("single-val").filter(|_| is_single);
        let agreed = assigned.entry(assignment.get("varname").unwrap_or_default()).or_insert(value);
        *agreed = agreed.filter(|_| *agreed == value);
    }
    let mut unbound = Vec::new();
    each(draft, templates, |draft, name, node| {
        let is_integer = node.choice("type", &["INTEGER", "REAL"])? == "INTEGER";
        match (draft.take_given(name), assigned.get(name).copied().flatten()) {
            (Some(value), _) => draft.add_param(name, Expr::Number(value), is_integer),
            (None, Some(text)) => draft.read(text).and_then(|value| draft.add_param(name, value, is_integer)),
            (None, None) => {
                let last = node.get("last-binding").map_or(String::new(), |last| format!(" (last tried with {last})"));
                unbound.push((format!("`{name}`{last}"), node.span()));
                Ok(())
            }
        }
    })?;
    let Some(&(_, span)) = unbound.first() else { return Ok(()) };
    let names = listing(unbound.into_iter().map(|(name, _)| name));
    Err(fault!(Model, "the file gives no single value for the template {names}; supply it as a parameter").at(span))
}

pub(super) fn measures(draft: &mut Draft, pages: &[Element], gspn: Element) -> Result<()> {
    // A formula that is left out keeps its number, so that no other passes for it.
    let mut left_out = 0;
    for &page in pages {
        let name = page.get("name").unwrap_or_default();
        let period = draft.part("page", name, page, |draft| draft.unless_faulty(|draft| period(draft, page)))?;
        draft.conditions_only_filter = Solver::of_page(page) == Some(Solver::Dspn);
        for formula in page.listed("formulas", "formula") {
            let text = formula.get("expr").map(str::to_owned).or(formula.text());
            let language = formula.get("language").unwrap_or("PERFORMANCE_INDEX");
            draft.part("measure", text.as_deref().unwrap_or(language), formula, |draft| {
                match (language, &text, &period) {
                    ("ALL", _, Some(period)) => all_measures(draft, gspn, period)?,
                    // Statistics and drawings have no text, and fairness only constrains formulas in temporal logic.
                    (_, None, _) | ("ALL" | "FAIRNESS", ..) => {}
                    ("PERFORMANCE_INDEX", _, None) => left_out += 1,
                    ("PERFORMANCE_INDEX", Some(text), Some(period)) => {
                        match draft.unless_faulty(|draft| draft.averages(&DIALECT.parse(text)?, period, false))? {
                            Some(measure) => draft
                                .add_measure(&format!("MEASURE{}", draft.net.measures.len() + left_out), measure)?,
                            None => left_out += 1,
                        }
                    }
                    _ => draft
                        .warn(format!("formulas in {language:.60} are not supported, and are not among the measures")),
                }
                Ok(())
            })?;
        }
    }
    Ok(())
}

/// The editor leaves out what is at its default: the long run, and the time 1.
fn period(draft: &mut Draft, page: Element) -> Result<Period> {
    let Some(solver) = page.children().find(|child| matches!(child.tag(), "greatspn" | "cosmos" | "mc4cslta")) else {
        return Ok(Period::LongRun);
    };
    solver.choice("mode", &["SWN_ORD", "SWN_SYM", "EGSPN", "SWN_ORD_SIMUL", "SWN_SYM_SIMUL", "EGSPN_SIMUL"])?;
    let key = if solver.tag() == "mc4cslta" { "index-time" } else { "sol-time" };
    if solver.choice(key, &["STEADY_STATE", "SIMULATED", "TRANSIENT"])? != "TRANSIENT" {
        return Ok(Period::LongRun);
    }
    let written = DIALECT.parse(solver.get("time-T").unwrap_or("1"))?;
    let time = draft.translate(&written)?;
    if written.reads_marking() || time.literal_value().is_some_and(|time| !(0.0..f64::INFINITY).contains(&time)) {
        bail!(Model, "its time must be a constant that is finite and not negative");
    }
    if Solver::of_page(page) == Some(Solver::Simulator) {
        draft.warn("its measures are taken at its time, which the simulators may use only as a warm-up");
    }
    if matches!(time, Expr::Number(_) | Expr::Name(..)) {
        return Ok(Period::At(time));
    }
    let name = draft.free_symbol("horizon");
    draft.add_param(&name, time, false).map(|()| Period::At(Expr::name(name)))
}

/// The mean tokens of each place and, in the long run, the throughput of each transition.
fn all_measures(draft: &mut Draft, gspn: Element, period: &Period) -> Result<()> {
    let kinds = [("place", "mean"), ("transition", "throughput")];
    for (kind, prefix) in &kinds[..if matches!(period, Period::LongRun) { 2 } else { 1 }] {
        for node in gspn.listed("nodes", kind) {
            let (written, name) = (node.need("name")?, format!("{prefix}_{}", node.need("name")?));
            draft.charge(1)?;
            if draft.net.measure(&name).is_none() || !matches!(period, Period::LongRun) {
                let measure = draft.averages(&Syntax::Count(written.into()), period, false)?;
                draft.add_measure(&name, measure)?;
            }
        }
    }
    Ok(())
}
