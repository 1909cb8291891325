//! The whole page: the results, a section for each measure, the net, and how to repeat it all.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::inquiry::Answer;
use super::picture::picture;
use super::section::{Section, warnings};
use crate::arguments::Run;
use crate::report::{Summary, USUAL_ENDING, assignments, digits, object, params};
use crate::run::{Estimated, Log};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub struct Page<'a> {
    pub arguments: &'a Run,
    pub settings: &'a [(&'a str, &'a str)],
    pub log: &'a Log,
    /// There is at least one.
    pub sections: Vec<Section<'a>>,
    pub dot: String,
    pub source: Option<String>,
}

/// A word as a POSIX shell reads it.
fn quoted(word: &str) -> String {
    let is_plain = |character: char| character.is_ascii_alphanumeric() || "_-+=.,/:".contains(character);
    if word.chars().all(is_plain) { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let name = self.arguments.model.path.file_name().unwrap_or_default().to_string_lossy();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (name) " – rarenet" }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (name) }
                    @for (label, message) in &self.log.messages { p.warning { b { (label) ": " } (message) } }
                    (self.results())
                    @for section in &self.sections { (section.html()) }
                    h2 { "The net" }
                    @if let Some(picture) = picture(&self.dot) {
                        (picture)
                        p.note {
                            "Ellipses are places, with their first tokens. Boxes are transitions: black if immediate, "
                            "white if exponential, and grey for other delays. A dashed arrow sets a place."
                        }
                    } @else {
                        p.note { "It has no picture that a page could show; " code { "rarenet convert --dot" } " prints one for Graphviz." }
                    }
                    (self.repetition())
                }
            }
        };
        // HTML has no way to write them.
        page.0.replace(|character: char| character.is_control() && !"\n\r\t".contains(character), "\u{fffd}") + "\n"
    }

    fn results(&self) -> Markup {
        let row = |Estimated { name, point, outcome, .. }: &Estimated| {
            let Summary { value, interval, effort, shards } = Summary::of(outcome, digits(self.settings));
            let values = assignments(point.iter().map(|(name, value)| (name.as_str(), *value)));
            html! {
                tr {
                    td.name { (name) @if !values.is_empty() { " " span.note { (values) } } }
                    td.number { b { (value.trim_start_matches("= ").trim_start_matches("is ")) } }
                    td.note { (interval) }
                    td.note { (effort.trim_end_matches(USUAL_ENDING)) @if let Some(shards) = shards { "; " (shards) } }
                }
                @if !outcome.warnings().is_empty() { tr { td.remarks colspan="4" { (warnings(outcome)) } } }
            }
        };
        html! {
            table #results {
                tr { th { "measure" } th { "value" } th { "interval" } th { "effort" } }
                @for result in self.sections.iter().flat_map(|section| &section.results) { (row(result)) }
            }
        }
    }

    fn command(&self, measures: &[String], params: &[String], options: &[String]) -> String {
        let model = &self.arguments.model;
        let mut words = vec!["rarenet run".to_owned(), quoted(&model.path.to_string_lossy())];
        for (flag, values) in [("--net", model.net.as_slice()), ("-m", measures), ("-p", params), ("-o", options)] {
            let joint = |value: &String| if value.starts_with('-') { '=' } else { ' ' };
            words.extend(values.iter().map(|value| format!("{flag}{}{}", joint(value), quoted(value))));
        }
        words.join(" ")
    }

    fn repetition(&self) -> Markup {
        let first = &self.sections[0].results[0].outcome;
        let options = Vec::from_iter(self.settings.iter().map(|(name, value)| format!("{name}={value}")));
        let mut further = Vec::new();
        for Section { results, inquiry } in &self.sections {
            let Estimated { name, point, .. } = results[0];
            let params = Vec::from_iter(point.iter().map(|(name, value)| assignments([(&**name, *value)].into_iter())));
            for answer in [&inquiry.sensitivities, &inquiry.causes] {
                if let Answer::Apart(_, options) = answer {
                    further.push(self.command(std::slice::from_ref(name), &params, options));
                }
            }
        }
        let params = params(first);
        html! {
            h2 { "To repeat it" }
            p {
                "rarenet " (VERSION) " with the seed " (object(&first.to_json())["seed"]) " gives the same results, "
                "but for those that a time limit or an interruption stopped:"
            }
            pre #command { (self.command(&self.arguments.measures, &self.arguments.model.params, &options)) }
            @if !further.is_empty() {
                p { "The sensitivities and causes come from these:" }
                pre #further { (further.join("\n")) }
            }
            @if !params.is_empty() {
                p.note {
                    "Parameters of the first result: "
                    (assignments(params.iter().map(|(name, value)| (name.as_str(), *value))))
                }
            }
            @match &self.source {
                // A browser drops the first line break of a `pre`.
                Some(source) => details open=[(source.lines().count() <= 80).then_some("")] {
                    summary { "The model" }
                    pre #model { "\n" (source) }
                },
                None => p.note { "The model is too large to be copied here; keep its file with this page." },
            }
        }
    }
}
