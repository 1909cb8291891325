//! The sensitivities, causes and paths of a result, as tables for people.

use serde_json::Value;

use super::interval::to_digits;
use super::numbers::rounded;

/// The cells of a table, with its text in the last column.
pub struct Table {
    pub heads: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
    /// What the rows leave out.
    pub notes: Vec<String>,
}

fn number(item: &Value, key: &str) -> f64 {
    item[key].as_f64().unwrap_or(f64::NAN)
}

fn text(item: &Value, key: &str) -> String {
    item[key].as_str().unwrap_or_default().to_owned()
}

fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share, 3))
}

/// At most so many rows.
pub fn sensitivities(result: &Value, most: usize) -> Option<Table> {
    let is_idle = |item: &&Value| number(item, "lower") == 0.0 && number(item, "upper") == 0.0;
    let (idle, all): (Vec<&Value>, Vec<&Value>) = result["sensitivities"].as_array()?.iter().partition(is_idle);
    let row = |item: &&Value| {
        let [elasticity, lower, upper] = ["elasticity", "lower", "upper"].map(|key| number(item, key));
        let digits = |value: f64| {
            let known = value.abs().log10().floor() - ((upper - lower) / 2.0).log10().floor() + 2.0;
            if known.is_nan() { 2 } else { known.clamp(1.0, 6.0) as usize }
        };
        let show = |value: f64, digits, round| rounded(to_digits(value, digits, round), digits);
        let interval =
            format!("[{}, {}]", show(lower, digits(lower), f64::floor), show(upper, digits(upper), f64::ceil));
        let [elasticity, derivative] =
            [elasticity, number(item, "derivative")].map(|value| show(value, digits(elasticity), f64::round));
        vec![elasticity, interval, derivative, text(item, "param")]
    };
    let left_out = result["sensitivities_left_out"].as_array().map_or(&[][..], Vec::as_slice);
    let idle_names = Vec::from_iter(idle.iter().take(most).map(|item| format!("`{}`", text(item, "param")))).join(", ");
    let mut notes = Vec::from_iter((!idle.is_empty()).then(|| format!("without effect: {idle_names}")));
    let reason = |item| format!("`{}` is left out: {}", text(item, "param"), text(item, "reason"));
    notes.extend(left_out.iter().take(most).map(reason));
    let hidden: usize = [all.len(), idle.len(), left_out.len()].iter().map(|count| count.saturating_sub(most)).sum();
    notes.extend((hidden > 0).then(|| format!("{hidden} more parameters are in the JSON")));
    if all.is_empty() && notes.is_empty() {
        notes.push("the model has no parameters, so there are no sensitivities".into());
    }
    let rows = all.iter().take(most).map(row).collect();
    Some(Table { heads: &["elasticity", "interval", "derivative", "parameter"], rows, notes })
}

/// The first rows of a list of shares, and the share of all the rest.
fn shares(result: &Value, key: &str, most: usize, row: impl Fn(&Value) -> Vec<String>) -> Option<Table> {
    let all = result[key].as_array()?;
    let hidden = all.iter().skip(most).map(|item| number(item, "share"));
    let rest = hidden.fold(number(result, &format!("other_{key}_share")), |sum, share| sum + share);
    let note = match all.is_empty() {
        true => format!("no {key} were met often enough to be listed; more runs may show some"),
        false => format!("{} is left over for other {key}", percent(rest)),
    };
    let notes = Vec::from_iter((rest > 0.0).then_some(note));
    Some(Table { heads: &[], rows: all.iter().take(most).map(row).collect(), notes })
}

pub fn causes(result: &Value, most: usize) -> Option<Table> {
    let row = |item: &Value| {
        let end = |key, round| percent(to_digits(number(item, key), 3, round));
        let interval = format!("[{}, {}]", end("lower", f64::floor), end("upper", f64::ceil));
        vec![percent(number(item, "share")), interval, text(item, "condition")]
    };
    Some(Table { heads: &["share", "interval", "cause"], ..shares(result, "causes", most, row)? })
}

pub fn paths(result: &Value, most: usize) -> Option<Table> {
    let row = |item: &Value| {
        let names: Vec<&str> = item["firings"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        let run = |same: &[&str]| if same.len() > 1 { format!("{} ×{}", same[0], same.len()) } else { same[0].into() };
        let firings = names.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>().join(", ");
        vec![percent(number(item, "share")), if firings.is_empty() { "(no firing)".into() } else { firings }]
    };
    Some(Table { heads: &["share", "path"], ..shares(result, "paths", most, row)? })
}

impl Table {
    /// For a terminal, with the numbers aligned.
    pub fn lines(&self) -> Vec<String> {
        let heads = self.heads.iter().map(|head| head.to_string()).collect();
        let rows: Vec<&Vec<String>> = (!self.rows.is_empty()).then_some(&heads).into_iter().chain(&self.rows).collect();
        let line = |row: &&Vec<String>| {
            let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
            let numbers = row[..row.len() - 1].iter().enumerate();
            let numbers: String = numbers.map(|(column, cell)| format!("{cell:>0$}  ", width(column))).collect();
            format!("  {numbers}{}", row[row.len() - 1])
        };
        let notes = self.notes.iter().map(|note| format!("  {note}"));
        [String::new()].into_iter().chain(rows.iter().map(line)).chain(notes).collect()
    }
}
