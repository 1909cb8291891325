//! Every measured figure, from one command: `cargo bench`, or `cargo bench -- SECTION...` for some of them.

mod ageing;
mod audit;
mod classes;
mod colours;
mod coverage;
mod exact;
mod explain;
mod fault_trees;
mod galileo;
mod kernels;
mod methods;
mod multi_trajectory;
mod published;
mod reductions;
mod regenerative;
mod released;
mod restart;
mod scaling;
mod simulators;
mod table;
mod threads;
mod zones;

#[allow(dead_code, reason = "the benchmarks use only some of the tests' helpers")]
#[path = "../../tests/suite/support/mod.rs"]
mod support;

const SECTIONS: [(&str, fn()); 21] = [
    ("ageing", ageing::run),
    ("audit", audit::run),
    ("classes", classes::run),
    ("colours", colours::run),
    ("coverage", coverage::run),
    ("exact", exact::run),
    ("explain", explain::run),
    ("fault-trees", fault_trees::run),
    ("galileo", galileo::run),
    ("kernels", kernels::run),
    ("methods", methods::run),
    ("multi-trajectory", multi_trajectory::run),
    ("published", published::run),
    ("reductions", reductions::run),
    ("regenerative", regenerative::run),
    ("released", released::run),
    ("restart", restart::run),
    ("scaling", scaling::run),
    ("simulators", simulators::run),
    ("threads", threads::run),
    ("zones", zones::run),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let Some(unknown) = wanted.iter().find(|word| SECTIONS.iter().all(|(name, _)| name != word)) {
        eprintln!("there is no section `{unknown}`; the sections are {:?}", SECTIONS.map(|(name, _)| name));
        std::process::exit(2);
    }
    for (name, run) in
        SECTIONS.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n## {name}\n");
        run();
    }
}
