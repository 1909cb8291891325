//! `rarenet inspect`

mod structure;
mod values;

use serde_json::Value;

use values::{items, text};

use crate::arguments::Model;
use crate::console::{Result, print, printable};
use crate::report::{assignments, count, object};
use crate::sweep;

pub fn inspect(model: &Model, measures: &[String], json: bool) -> Result<()> {
    let net = sweep::single_net(model)?;
    let measures: Vec<&str> = measures.iter().map(String::as_str).collect();
    measures.iter().try_for_each(|text| sweep::measure(&net, text).map(drop))?;
    let found = object(&net.inspect(&measures)?);
    if json {
        return print(&format!("{found:#}\n"));
    }
    let mut lines = [size(&found), structure::lines(&found["structure"])].concat();
    for measure in items(&found["measures"]) {
        if let found @ [_, ..] = items(&measure["reductions"]) {
            lines.push(format!("\nReductions for {}", text(&measure["measure"])));
            lines.extend(found.iter().map(|step| format!("  {}", reduction(step))));
        }
        lines.push(format!("\nMethods for {}", text(&measure["measure"])));
        lines.extend(items(&measure["methods"]).iter().map(verdict));
    }
    if items(&found["measures"]).is_empty() {
        lines.push("\nThe model has no measures. Give one with -m to see which methods apply to it.".into());
    }
    print(&printable(&(lines.join("\n") + "\n")))
}

fn size(found: &Value) -> Vec<String> {
    let size = &found["size"];
    let counted = |key: &str, noun: &str| count(size[key].as_f64().unwrap_or(0.0), noun);
    let coloured =
        if size["coloured_places"] == 0 { String::new() } else { format!(" ({} coloured)", size["coloured_places"]) };
    let delays = ["immediate", "exponential", "general"].map(|kind| format!("{} {kind}", size[kind])).join(", ");
    let mut lines = vec![
        "Size".to_owned(),
        format!("  {}{coloured} with {}", counted("places", "place"), counted("tokens", "token")),
        format!("  {} ({delays}) with {}", counted("transitions", "transition"), counted("arcs", "arc")),
    ];
    if let Some(params) = found["params"].as_object().filter(|params| !params.is_empty()) {
        let values = params.iter().map(|(name, value)| (name.as_str(), value.as_f64().unwrap_or(f64::INFINITY)));
        lines.push(format!("  parameters: {}", assignments(values)));
    }
    lines
}

fn reduction(step: &Value) -> String {
    let counted = |key: &str, noun: &str| count(step[key].as_f64().unwrap_or(0.0), noun);
    match step["kind"].as_str().unwrap_or_default() {
        "slice" => format!(
            "{} and {} cannot influence it",
            counted("dropped_places", "place"),
            counted("dropped_transitions", "transition")
        ),
        "unfolding" => {
            format!("the colours unfold to {} and {}", counted("places", "place"), counted("transitions", "transition"))
        }
        "stages" => {
            format!("stages for {}", items(&step["transitions"]).iter().map(text).collect::<Vec<_>>().join(", "))
        }
        "order" => "the colours only tell which token came first".into(),
        "dropped-colours" => "no firing looks at the colours".into(),
        "symmetry" => {
            let sizes: Vec<String> = items(&step["units"]).iter().map(Value::to_string).collect();
            format!("{} exchangeable units become counts", sizes.join(" + "))
        }
        "modules" => counted("modules", "independent module"),
        _ => "the long run has a product form".into(),
    }
}

fn verdict(method: &Value) -> String {
    let verdict = match method["reason"].as_str() {
        Some(reason) => format!("no: {reason}"),
        None if method["certain"] == true => "applies".into(),
        None => "applies, as far as a short trial shows".into(),
    };
    format!("  {:<17} {verdict}", text(&method["method"]))
}
