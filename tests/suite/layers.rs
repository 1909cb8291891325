//! Which file of the source may import which.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module or an item, by its path from the root of its crate.
type Name = Vec<String>;

/// The words, `::` and other marks of a file, without comments, strings and its module of unit tests.
fn tokens(text: &str) -> Vec<&str> {
    let tests = text.match_indices("#[cfg(test)]\nmod ").map(|(at, _)| at);
    let mut inline_tests = tests.filter(|&at| text[at..].lines().nth(1).is_some_and(|line| line.ends_with('{')));
    let (mut rest, mut tokens) = (&text[..inline_tests.next().unwrap_or(text.len())], Vec::new());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    while let Some(first) = rest.chars().next() {
        let through = |end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
        let (length, is_code) = match first {
            _ if rest.starts_with("//") => (through("\n"), false),
            _ if rest.starts_with("r#\"") => (3 + rest[3..].find("\"#").unwrap() + 2, false),
            _ if rest.starts_with("'\"'") => (3, false),
            _ if rest.starts_with("pub(") => (through(")"), true),
            _ if rest.starts_with("::") || first == '\\' => (2, true),
            '"' => {
                let mut escaped = true;
                let closes = |c| {
                    let closes = !escaped && c == '"';
                    escaped = !escaped && c == '\\';
                    closes
                };
                (rest.find(closes).unwrap() + 1, false)
            }
            _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        tokens.extend(is_code.then_some(&rest[..length]));
        rest = &rest[length..];
    }
    tokens
}

/// One leaf of a `use`.
struct Import {
    path: Name,
    called: String,
    is_reexport: bool,
}

#[derive(Default)]
struct File {
    imports: Vec<Import>,
    /// The names and paths in the rest of its code.
    mentions: BTreeSet<Name>,
}

impl File {
    fn parse(text: &str) -> Self {
        let (tokens, mut file) = (tokens(text), Self::default());
        let mut at = 0;
        while at < tokens.len() {
            let before = if at == 0 { "" } else { tokens[at - 1] };
            if tokens[at] == "use" {
                let end = at + tokens[at..].iter().position(|token| *token == ";").unwrap();
                file.read_use(&tokens[at + 1..=end], before.starts_with("pub"));
                at = end;
            } else if ![".", "mod"].contains(&before) {
                let mut path = vec![tokens[at].to_owned()];
                while tokens.get(at + 1) == Some(&"::") {
                    at += 2;
                    path.push(tokens[at].into());
                }
                file.mentions.insert(path);
            }
            at += 1;
        }
        file
    }

    fn read_use(&mut self, tree: &[&str], is_reexport: bool) {
        let (mut path, mut depths, mut called) = (Name::new(), Vec::new(), None);
        for (at, &token) in tree.iter().enumerate() {
            match token {
                "::" | "as" => {}
                "{" => depths.push(path.len()),
                "," | "}" | ";" => {
                    if let Some(called) = called.take() {
                        self.imports.push(Import { path: path.clone(), called, is_reexport });
                    }
                    depths.truncate(depths.len() - usize::from(token == "}"));
                    path.truncate(depths.last().copied().unwrap_or(0));
                }
                _ if at > 0 && tree[at - 1] == "as" => called = Some(token.into()),
                _ => {
                    path.extend((token != "self" || at == 0).then(|| token.into()));
                    called = path.last().cloned();
                }
            }
        }
    }
}

struct Crate(BTreeMap<Name, File>);

impl Crate {
    fn read(root: &str) -> Self {
        let mut files = BTreeMap::new();
        let mut pending = vec![(Path::new(env!("CARGO_MANIFEST_DIR")).join(root), Name::new())];
        while let Some((folder, module)) = pending.pop() {
            for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
                let own = (!["mod", "lib", "main"].contains(&&*stem)).then_some(stem);
                let name: Name = module.iter().cloned().chain(own).collect();
                if path.is_dir() && name != ["bin"] {
                    pending.push((path, name));
                } else if path.extension().is_some_and(|extension| extension == "rs") {
                    files.insert(name, File::parse(&std::fs::read_to_string(path).unwrap().replace('\r', "")));
                }
            }
        }
        Self(files)
    }

    /// The file that defines what `path` means in `module`, through any re-exports. `None` for another crate's
    /// item, and for a module as such: only the paths that start with its name say what is used of it.
    fn owner(&self, module: &[String], path: &[String]) -> Option<Name> {
        let (first, rest) = path.split_first()?;
        let child = [module, &path[..1]].concat();
        match &first[..] {
            "crate" => self.owner(&[], rest),
            "self" => self.owner(module, rest),
            "super" => self.owner(&module[..module.len() - 1], rest),
            _ if self.0.contains_key(&child) && !rest.is_empty() => self.owner(&child, rest),
            _ => match self.0[module].imports.iter().find(|import| import.called == *first) {
                Some(import) if import.path[0] == *first && !self.0.contains_key(&child) => None,
                Some(import) => self.owner(module, &[&import.path, rest].concat()),
                None => (!self.0.contains_key(&child)).then(|| module.to_vec()),
            },
        }
    }

    /// The pairs of a file and another that it uses. Merely to re-export an item is no use of it.
    fn uses(&self) -> BTreeSet<(Name, Name)> {
        let mut pairs = BTreeSet::new();
        for (module, file) in &self.0 {
            let imported = file.imports.iter().filter(|import| !import.is_reexport).map(|import| &import.path);
            let owners = imported.chain(&file.mentions).filter_map(|path| self.owner(module, path));
            pairs.extend(owners.filter(|owner| owner != module).map(|owner| (module.clone(), owner)));
        }
        pairs
    }

    fn mutual_uses(&self) -> Vec<String> {
        let uses = self.uses();
        let mutual = uses.iter().filter(|(a, b)| a < b && uses.contains(&(b.clone(), a.clone())));
        mutual.map(|(a, b)| format!("{} and {}", a.join("/"), b.join("/"))).collect()
    }
}

#[test]
fn uses_are_found_through_reexports_and_inline_paths() {
    let files = [
        ("", "mod a; mod b; mod c; pub use a::A; pub use c::C; fn f() { b::g(\"c::C\") } // c::C"),
        ("a", "use crate::{b::{self as other}, f}; pub struct A; fn h() { other::g() }"),
        ("b", "pub(in crate::c) fn g() -> super::A { crate::f() }"),
        ("c", "use crate::f; pub struct C;"),
    ];
    let parse = |(name, text): (&str, &str)| (name.split_terminator('/').map(Into::into).collect(), File::parse(text));
    assert_eq!(Crate(files.map(parse).into()).mutual_uses(), [" and b", "a and b"]);
}

#[test]
fn no_two_files_import_each_other() {
    let mutual = ["src", "src/bin/rarenet"].map(|root| Crate::read(root).mutual_uses()).concat();
    assert!(mutual.is_empty(), "these import each other: {mutual:#?}");
}

#[test]
fn no_method_imports_another() {
    const DELEGATIONS: [(&str, &str); 4] =
        [("ssc_sim", "ssc"), ("multi_trajectory", "exact"), ("multi_trajectory", "mc"), ("exact", "ssc")];
    fn method(file: &Name) -> Option<&str> {
        file.get(2).filter(|_| file[..2] == ["estimators", "methods"]).map(String::as_str)
    }
    let uses = Crate::read("src").uses();
    let mut between: BTreeSet<_> = uses.iter().filter_map(|(user, used)| method(user).zip(method(used))).collect();
    assert!(between.contains(&DELEGATIONS[0]));
    between.retain(|pair| pair.0 != pair.1 && pair.0 != "auto" && !DELEGATIONS.contains(pair));
    assert!(between.is_empty(), "the first method of each pair imports the second: {between:?}");
}
