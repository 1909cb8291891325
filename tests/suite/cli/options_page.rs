//! Keeps the tables in `docs/options.md` in step with the library's options.

use rarenet::{OptionInfo, Options};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/options.md");
const MARK: &str = "<!-- All that follows is generated. -->\n";
const REWRITE: &str = "RARENET_REWRITE_DOCS=1 cargo test --test suite options_page";

fn tables() -> String {
    let row = |option: &OptionInfo| {
        let cells = [option.help, &option.values, option.default].map(|cell| cell.replace('|', "\\|"));
        format!("| `{}` | {} |\n", option.name, cells.join(" | "))
    };
    let table = |options: &[OptionInfo]| {
        let title = options[0].method.map_or("Common options".into(), |method| format!("Options of `{method}`"));
        let rows: String = options.iter().map(row).collect();
        format!("\n## {title}\n\n| option | meaning | values | default |\n|---|---|---|---|\n{rows}")
    };
    Options::table().chunk_by(|a, b| a.method == b.method).map(table).collect()
}

#[test]
fn the_page_lists_todays_options() {
    let page = std::fs::read_to_string(PAGE).unwrap().replace("\r\n", "\n");
    let (introduction, listed) = page.split_once(MARK).unwrap();
    if std::env::var_os("RARENET_REWRITE_DOCS").is_some() {
        std::fs::write(PAGE, format!("{introduction}{MARK}{}", tables())).unwrap();
    } else {
        assert!(listed == tables(), "docs/options.md is stale; rewrite it with: {REWRITE}");
    }
}

#[test]
fn no_two_options_share_a_name() {
    let mut seen = std::collections::HashSet::new();
    for option in Options::table() {
        assert!(seen.insert(option.name), "{}", option.name);
    }
}
