//! A project's pages of measures, which also give the templates their values.

use std::collections::HashMap;

use super::reading::{DIALECT, each};
use crate::error::{Result, fault};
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
        let agreed = assigned.entry(assignment.need("varname")?).or_insert(value);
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

pub(super) fn measures(draft: &mut Draft, page: Element, gspn: Element) -> Result<()> {
    let is_transient = |solver: &Element| ["mode", "index-time"].iter().any(|key| solver.get(key) == Some("TRANSIENT"));
    let period = match page.children().find(is_transient) {
        None => Period::LongRun,
        Some(solver) => draft.part("page", page.get("name").unwrap_or_default(), solver, |draft| {
            let time = draft.read(solver.need("time-T")?)?;
            if matches!(time, Expr::Number(_) | Expr::Name(..)) {
                return Ok(Period::At(time));
            }
            let name = draft.free_symbol("horizon");
            draft.add_param(&name, time, false).map(|()| Period::At(Expr::name(name)))
        })?,
    };
    for formula in page.listed("formulas", "formula") {
        let text = formula.get("expr").map(str::to_owned).or(formula.text());
        let language = formula.get("language").unwrap_or_default();
        draft.part("measure", text.as_deref().unwrap_or(language), formula, |draft| match (language, &text) {
            ("ALL", _) => all_measures(draft, gspn, &period),
            // Without a text it asks for the solver's statistics or for a drawing.
            (_, None) => Ok(()),
            ("CTL" | "LTL" | "CTLSTAR" | "CSLTA" | "HASL", _) => {
                draft.warn(format!("formulas in {language} are not supported, and are not among the measures"));
                Ok(())
            }
            (_, Some(text)) => {
                let measure = draft.averages(&DIALECT.parse(text)?, &period, false)?;
                draft.add_measure(&format!("MEASURE{}", draft.net.measures.len()), measure)
            }
        })?;
    }
    Ok(())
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
