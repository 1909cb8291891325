//! A random net with loops equals the same net as this file writes it out.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::Net;

use crate::support::{net, run};

const RATES: [f64; 5] = [0.5, 1.0, 1.5, 2.0, 3.0];

/// A whole number from 0 to `n`, in terms of the size `n` and of the indices in force, which go by their depth.
#[derive(Clone, Copy)]
enum Whole {
    Number(usize),
    Size,
    Index(usize),
    Before(usize),
    Next(usize),
    Sum(usize, usize),
}

impl Whole {
    fn text(self) -> String {
        match self {
            Self::Number(value) => value.to_string(),
            Self::Size => "n".into(),
            Self::Index(depth) => format!("i{depth}"),
            Self::Before(depth) => format!("i{depth} - 1"),
            Self::Next(depth) => format!("i{depth} % n + 1"),
            Self::Sum(a, b) => format!("min(i{a} + i{b}, n)"),
        }
    }

    fn value(self, n: usize, indices: &[usize]) -> usize {
        match self {
            Self::Number(value) => value,
            Self::Size => n,
            Self::Index(depth) => indices[depth],
            Self::Before(depth) => indices[depth] - 1,
            Self::Next(depth) => indices[depth] % n + 1,
            Self::Sum(a, b) => (indices[a] + indices[b]).min(n),
        }
    }
}

#[derive(Clone, Copy)]
enum Form {
    Statements,
    /// Further items of a list.
    Items,
    /// A function over a range, and how it begins, goes on and ends when written out.
    Function(&'static str, [&'static str; 3]),
}

const FUNCTIONS: [Form; 5] = [
    Form::Function("sum", ["(0", " + ", ")"]),
    Form::Function("any", ["(0", " || ", ")"]),
    Form::Function("all", ["(1", " && ", ")"]),
    Form::Function("min", ["min(inf, inf", ", ", ")"]),
    Form::Function("max", ["max(-inf, -inf", ", ", ")"]),
];

enum Piece {
    Text(&'static str),
    Value(Whole),
    Name(&'static str, Vec<Whole>),
    Rate(Whole),
    Loop(Form, [Whole; 2], Vec<Piece>),
}

use Piece::{Loop, Name, Rate, Text, Value};

fn with_loops(pieces: &[Piece], depth: usize) -> String {
    let write = |piece: &Piece| match piece {
        Text(text) => (*text).into(),
        Value(value) => format!("({})", value.text()),
        Name(base, indices) => format!("{base}[{}]", Vec::from_iter(indices.iter().map(|own| own.text())).join(", ")),
        Rate(item) => format!("rates[{}]", item.text()),
        Loop(form, [from, to], body) => {
            let (range, body) = (format!("i{depth} in {}..{}", from.text(), to.text()), with_loops(body, depth + 1));
            match form {
                Form::Statements => format!("for {range} {{\n{body}}}\n"),
                Form::Items => format!(", for {range}: {body}"),
                Form::Function(name, _) => format!("{name}({range}: {body})"),
            }
        }
    };
    pieces.iter().map(write).collect()
}

fn written_out(pieces: &[Piece], n: usize, indices: &[usize]) -> String {
    let write = |piece: &Piece| match piece {
        Text(text) => (*text).into(),
        Value(value) => value.value(n, indices).to_string(),
        Name(base, own) => own.iter().fold((*base).into(), |name, own| format!("{name}_{}", own.value(n, indices))),
        Rate(item) => RATES[item.value(n, indices) - 1].to_string(),
        Loop(form, [from, to], body) => {
            let [start, between, end] = match form {
                Form::Statements => [""; 3],
                Form::Items => ["", ", ", ""],
                Form::Function(_, marks) => *marks,
            };
            let pass = |index| between.to_owned() + &written_out(body, n, &[indices, &[index]].concat());
            format!("{start}{}{end}", (from.value(n, indices)..=to.value(n, indices)).map(pass).collect::<String>())
        }
    };
    pieces.iter().map(write).collect()
}

struct Writer(Pcg64Mcg);

impl Writer {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        *items.choose(&mut self.0).unwrap()
    }

    /// From 1 to `n`.
    fn index(&mut self, depth: usize) -> Whole {
        let Some(inner) = depth.checked_sub(1) else { return self.pick(&[Whole::Number(1), Whole::Size]) };
        let any = self.0.random_range(0..depth);
        self.pick(&[Whole::Index(inner), Whole::Index(any), Whole::Next(any), Whole::Sum(inner, any), Whole::Size])
    }

    /// It may be empty.
    fn range(&mut self, depth: usize) -> [Whole; 2] {
        let (from, to) = (self.index(depth), self.index(depth));
        let before = depth.checked_sub(1).map_or(Whole::Number(0), Whole::Before);
        [self.pick(&[Whole::Number(1), Whole::Number(1), from]), self.pick(&[Whole::Size, to, before])]
    }

    fn place(&mut self, depth: usize) -> Piece {
        match self.0.random_bool(0.7) {
            true => Name("p", vec![self.index(depth)]),
            false => Name("link", vec![self.index(depth), self.index(depth)]),
        }
    }

    /// 0 or 1.
    fn condition(&mut self, depth: usize) -> Vec<Piece> {
        let operand = match self.0.random_range(0..if depth < 3 { 5 } else { 2 }) {
            0 => vec![self.place(depth), Text(" + "), Value(self.index(depth)), Text(" - 2")],
            1 => vec![Name("load", vec![self.index(depth)])],
            _ => vec![Loop(self.pick(&FUNCTIONS), self.range(depth), self.condition(depth + 1))],
        };
        [Text("(")].into_iter().chain(operand).chain([Text(self.pick(&[" > 0)", " == 1)", " < 2)"]))]).collect()
    }

    fn transition(&mut self, name: &'static str, depth: usize) -> Vec<Piece> {
        let mut pieces = vec![Text("transition "), Name(name, (0..depth).map(Whole::Index).collect()), Text(" : ")];
        pieces.extend([self.place(depth), Text(" -> "), self.place(depth)]);
        pieces.push(Loop(Form::Items, self.range(depth), vec![Text(self.pick(&["", "2 * "])), self.place(depth + 1)]));
        pieces.extend([
            Text(self.pick(&[" @ exp(", " @ det(", " @ uniform(0, "])),
            Rate(self.index(depth)),
            Text(") when "),
        ]);
        pieces.extend(self.condition(depth));
        let update = [Name("p", vec![Whole::Index(depth)]), Text(" = ")].into_iter().chain(self.condition(depth + 1));
        pieces.extend([Text(" set mark = 1 - mark"), Loop(Form::Items, self.range(depth), update.collect())]);
        let reset = vec![Name("feed", vec![self.index(depth + 1)])];
        pieces.extend([
            Text(" reset "),
            Name("feed", vec![self.index(depth)]),
            Loop(Form::Items, self.range(depth), reset),
        ]);
        pieces.push(Text("\n"));
        pieces
    }

    fn net(&mut self) -> Vec<Piece> {
        let (all, own) = ([Whole::Number(1), Whole::Size], |name| Name(name, vec![Whole::Index(0)]));
        let link = vec![Text("place "), Name("link", vec![Whole::Index(0), Whole::Index(1)]), Text(" = 1\n")];
        let mut unit = vec![Text("place "), own("p"), Text(" = "), Value(self.index(1)), Text("\n")];
        unit.extend([Loop(Form::Statements, all, link), Text("formula "), own("load"), Text(" = 2 - "), self.place(1)]);
        unit.extend([Text("\ntransition "), own("feed"), Text(" : -> "), own("p"), Text(" @ uniform(0, 1)\n")]);
        unit.extend(self.transition("single", 1));
        unit.push(Loop(Form::Statements, self.range(1), self.transition("pair", 2)));
        let paid = vec![Text("impulse "), own("single"), Text(": "), Rate(self.index(1))];
        let mut pieces =
            vec![Text("place mark\n"), Loop(Form::Statements, all, unit), Text("reward gain = rate mark + ")];
        pieces.extend(self.condition(0));
        pieces.extend([Text(" + "), Loop(FUNCTIONS[0], all, vec![self.place(1)]), Loop(Form::Items, all, paid)]);
        pieces
    }
}

/// What a few runs with a fixed seed give, to the last bit.
fn behaviour(net: &Net) -> (u64, Option<f64>) {
    let outcome = run(net, "accumulated(gain, within: 3)", "method=mc runs=8 threads=1 reduce=false");
    (outcome.estimate().to_bits(), outcome.number("firings"))
}

#[test]
fn at_every_size_and_after_either_conversion() {
    for seed in 0..40 {
        let pieces = Writer(Pcg64Mcg::seed_from_u64(seed)).net();
        let text = format!("param n = 2 param rates = {RATES:?}\n{}", with_loops(&pieces, 0));
        let mut looped = net(&text);
        for n in [2, 4, 1] {
            looped.set_param("n", n as f64).unwrap();
            let expected = behaviour(&net(&written_out(&pieces, n, &[])));
            let (kept, expanded) = (looped.to_spn().unwrap(), looped.to_expanded_spn().unwrap());
            assert!(kept.contains("for i0 in 1..n {") && !expanded.contains(".."), "{kept}\n{expanded}");
            assert_eq!(net(&kept).to_spn().unwrap(), kept);
            for form in [&looped, &net(&kept), &net(&expanded)] {
                assert_eq!(behaviour(form), expected, "with n = {n}:\n{text}");
            }
        }
    }
}
