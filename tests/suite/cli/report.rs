//! `report`

use roxmltree::{Document, Node};

use super::Desk;

const PAIR: &str = "# Two ways to be down.
param a = 0.001\nparam b = 0.003\nparam n = 1\nplace x\nplace y\nplace spare = n
transition fail_x : -> x @ exp(a) when x == 0\ntransition mend_x : x -> @ exp(1)
transition fail_y : -> y @ exp(b) when y == 0\ntransition mend_y : y -> @ exp(1)
measure lost = reach(x + y > 0, within: 2)\n";

/// The page's body, which is also well-formed XML.
fn body(desk: &Desk) -> String {
    let page = std::fs::read_to_string(desk.path("out.html")).unwrap();
    assert!(page.starts_with("<!DOCTYPE html>") && page.contains("default-src 'none'"));
    let body = &page[page.find("<body>").unwrap()..page.rfind("</html>").unwrap()];
    for node in Document::parse(body).unwrap().descendants() {
        assert!(!["script", "img", "link", "iframe", "a"].contains(&node.tag_name().name()), "{node:?}");
        assert!(node.attributes().all(|own| !own.name().starts_with("on") && !own.value().contains("NaN")), "{node:?}");
    }
    body.into()
}

fn text(node: Node) -> String {
    node.descendants().filter(Node::is_text).filter_map(|own| own.text()).collect()
}

fn by_id(page: &Document, id: &str) -> String {
    text(page.descendants().find(|node| node.attribute("id") == Some(id)).unwrap())
}

/// The element around the heading that begins so.
#[track_caller]
fn panel<'a>(page: &'a Document, title: &str) -> Node<'a, 'a> {
    let heading = page.descendants().find(|node| node.has_tag_name("h3") && text(*node).starts_with(title));
    heading.unwrap_or_else(|| panic!("no {title} in {}", text(page.root()))).parent().unwrap()
}

fn all<'a>(node: Node<'a, 'a>, tag: &str) -> Vec<Node<'a, 'a>> {
    node.descendants().filter(|own| own.tag_name().name() == tag).collect()
}

fn number(node: Node, attribute: &str) -> f64 {
    node.attribute(attribute).unwrap().parse().unwrap()
}

#[test]
fn a_report_says_why_without_being_asked_and_how_to_repeat_it() {
    let desk = Desk::new();
    desk.write("pair.spn", PAIR);
    let printed = desk.json("report pair.spn -o out.html --seed 7 --method guided -o rel_error=0.05");
    let body = body(&desk);
    let page = Document::parse(&body).unwrap();
    assert!(by_id(&page, "results").contains("runs of guided") && by_id(&page, "model").trim() == PAIR.trim());
    assert_eq!(all(panel(&page, "Over time"), "circle").len(), 24);

    // The elasticities are 3/4 and 1/4, and so are the shares.
    let bars = panel(&page, "Sensitivities");
    let widths = Vec::from_iter(all(bars, "rect").into_iter().map(|bar| number(bar, "width")));
    assert!(widths.len() == 2 && (widths[0] / widths[1] / 3.0 - 1.0).abs() < 0.15, "{widths:?}");
    assert!(text(bars).contains("`n` is left out"));
    for (table, first) in all(panel(&page, "Causes"), "table").into_iter().zip(["y >= 1", "fail_y"]) {
        let row = all(table, "tr")[1];
        assert!(text(row).ends_with(first) && (number(all(row, "meter")[0], "value") - 0.75).abs() < 0.05);
    }
    let net = page.descendants().find(|node| node.attribute("class") == Some("net")).unwrap();
    assert_eq!(["ellipse", "rect", "path"].map(|tag| all(net, tag).len()), [3, 4, 4]);

    assert!(text(page.root()).contains(&format!("rarenet {} with the seed 7", env!("CARGO_PKG_VERSION"))));
    let repeated = desk.json(by_id(&page, "command").strip_prefix("rarenet").unwrap());
    assert_eq!((&repeated[0]["estimate"], &repeated[0]["curve"]), (&printed[0]["estimate"], &printed[0]["curve"]));
    let further = by_id(&page, "further");
    let causes = desk.json(further.lines().nth(1).unwrap().strip_prefix("rarenet").unwrap());
    let share = number(all(panel(&page, "Causes"), "meter")[0], "value");
    assert!((causes[0]["causes"][0]["share"].as_f64().unwrap() - share).abs() < 1e-3);
}

#[test]
fn a_sweep_is_drawn_on_a_logarithmic_axis_also_below_double_precision() {
    let desk = Desk::new();
    desk.write(
        "walk.spn",
        "param n = 2 param s = 1 place q transition up : -> q @ exp(1) transition down : q -> @ exp(s)
         measure high = reach(q >= n, before: q == 0)",
    );
    desk.output("report walk.spn -p n=40,20,10,30 -p s=1e2,1e3 --method exact --brief -o out.html");
    let body = body(&desk);
    let page = Document::parse(&body).unwrap();
    let sweep = panel(&page, "Sweep");
    assert!(all(sweep, "polygon").len() == 2 && text(sweep).contains("s=1000") && !body.contains("Causes"));
    // The value is s^(1 - n), which is then a straight line.
    let heights = Vec::from_iter(all(sweep, "circle").into_iter().map(|mark| number(mark, "cy")));
    let steps = |line: &[f64]| Vec::from_iter(line.windows(2).map(|pair| pair[1] - pair[0]));
    let (slow, fast) = (steps(&heights[..4]), steps(&heights[4..]));
    assert!(slow.iter().all(|step| (step / fast[0] - 2.0 / 3.0).abs() < 0.04), "{heights:?}");

    desk.output("report walk.spn -p n=100,200,300 -p s=1e3 --method exact --brief -o out.html");
    let body = self::body(&desk);
    let page = Document::parse(&body).unwrap();
    assert!(["1e-400", "1e-800", "A cross"].iter().all(|part| text(panel(&page, "Sweep")).contains(part)));
    assert!(by_id(&page, "results").contains("double precision ends"));
}

#[test]
fn lists_of_several_lengths_can_be_swept_and_repeated() {
    let desk = Desk::new();
    let model = "param rates = [1] place p
        for i in 1..size(rates) { transition t[i] : -> p @ exp(rates[i]) }\nmeasure first = mean_time(p > 0)";
    desk.write("list.spn", model);
    desk.output("report list.spn -p rates=[1,3],[2],[1,2,5] -o explain=false -o out.html");
    let body = body(&desk);
    let page = Document::parse(&body).unwrap();
    let repeated = desk.json(&by_id(&page, "further").replace(['\''], "")["rarenet".len()..]);
    assert_eq!(repeated[0]["sensitivities"][0]["param"], "rates[2]");
    assert!((repeated[0]["sensitivities"][0]["elasticity"].as_f64().unwrap() + 0.75).abs() < 1e-4);
}

#[test]
fn names_stay_text() {
    let desk = Desk::new();
    let [param, place, transition] = [r#"<i>"r"#, r"</text><a>&lt;\n", "</td><script>é"];
    let model = format!(
        "# </pre><img src=x>\nparam `{param}` = 1\nplace `{place}`
         transition `{transition}` : -> `{place}` @ exp(`{param}`)\nmeasure `<b>'m` = reach(`{place}` > 0, within: 1)"
    );
    desk.write("a&b.spn", &model);
    desk.output(&format!("report a&b.spn -p {param}=1,2 --method mc --runs 500 -o out.html"));
    let body = body(&desk);
    let page = Document::parse(&body).unwrap();
    let net = page.descendants().find(|node| node.attribute("class") == Some("net")).unwrap();
    let drawn = Vec::from_iter(all(net, "tspan").into_iter().map(text));
    assert!(drawn.contains(&place.into()) && drawn.contains(&transition.into()), "{drawn:?}");
    for (title, name) in [("Sweep", param), ("Sensitivities", param), ("Causes", place), ("Causes", transition)] {
        assert!(text(panel(&page, title)).contains(name), "{title}");
    }
    assert!(by_id(&page, "model").trim() == model && by_id(&page, "further").contains(r"-m '<b>'\''m'"));
}

#[test]
fn warnings_errors_and_what_is_missing_are_on_the_page() {
    let desk = Desk::new();
    let places: String = (0..60).map(|index| format!("place p{index}\n")).collect();
    desk.write("big.spn", format!("{places}{PAIR}measure cost = steady(3 * x)\nmeasure bad = transient(1 / x, at: 1)"));
    let done = desk.call("report big.spn -p a=1e-12 -p b=1e-12 --method mc --runs 50 --time-limit 0.5 -o out.html");
    let body = body(&desk);
    let page = Document::parse(&body).unwrap();
    let warning = done.output.lines().find_map(|line| line.strip_prefix("  warning: ")).unwrap();
    assert!(done.status == Some(1) && by_id(&page, "results").contains(warning));
    let whole = text(page.root());
    for part in [done.errors.lines().next().unwrap(), "needs a goal or a condition", "convert --dot"] {
        assert!(whole.contains(part), "expected `{part}` in {whole}");
    }
}

#[test]
fn a_bad_call_fails_before_the_run_and_costs_no_file() {
    let desk = Desk::new();
    desk.write("out.html", "kept");
    desk.write("bad.spn", "place");
    desk.assert_fails("report unit.spn", 2, "-o report.html");
    desk.assert_fails("report unit.spn -o explain -o out.html", 2, "both `explain` and `out.html`");
    desk.assert_fails("report unit.spn -o ./unit.spn", 2, "overwrite the model");
    desk.assert_fails("report unit.spn -o nowhere/out.html", 1, "cannot write nowhere");
    desk.assert_fails("report unit.spn -o .", 1, "cannot write");
    desk.assert_fails("report bad.spn -o out.html", 1, "bad.spn:1");
    desk.assert_fails("report unit.spn -o pionts=3 -o new.html", 2, "did you mean `points`");
    let many = vec!["1"; 40].join(",");
    desk.assert_fails(&format!("report unit.spn -p t={many} -p rate={many} -o out.html"), 2, "at most 1000");
    assert!(std::fs::read(desk.path("out.html")).unwrap() == b"kept" && !desk.path("new.html").exists());
}
