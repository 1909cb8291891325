//! The words that begin a statement or a clause. They are keywords only there.

pub(super) const STATEMENTS: [&str; 10] =
    ["param", "type", "place", "formula", "transition", "reward", "measure", "importance", "clocks", "for"];
pub(super) const CLAUSES: [&str; 8] = ["when", "servers", "priority", "weight", "set", "reset", "resume", "rarity"];

/// Whether the word can follow the last name of a `reset`.
pub(super) fn ends_a_clause(word: &str) -> bool {
    STATEMENTS.contains(&word) || CLAUSES.contains(&word)
}
