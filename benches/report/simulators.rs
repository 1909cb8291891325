//! A user's event-heap simulator in C++, split by `restart` through the C interface.

use std::path::Path;
use std::process::Command;

use crate::kernels::compiler;
use crate::table::{heading, row, verdict};

const SEEDS: usize = 10;
const TARGET_SECONDS: f64 = 10.0;

/// Each of the ten units is down for one part in 76 of the time, whatever its laws, so the number down is binomial.
fn truth() -> f64 {
    let down: f64 = 1.0 / 76.0;
    let ways = [(6, 210.0), (7, 120.0), (8, 45.0), (9, 10.0), (10, 1.0)];
    ways.iter().map(|&(units, ways)| ways * down.powi(units) * (1.0 - down).powi(10 - units)).sum()
}

fn build(program: &Path) {
    // Cargo leaves the static library beside the benchmark.
    let library = std::env::current_exe().unwrap().with_file_name("librarenet.a");
    let mut command = compiler(true);
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-std=c++17", "-Iinclude", "-Ibindings/cpp"]);
    command.arg("benches/report/plant.cpp").arg(library).args(["-lpthread", "-ldl", "-lm", "-o"]).arg(program);
    assert!(command.status().unwrap().success(), "plant.cpp does not compile");
}

pub fn run() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("plant");
    build(&program);
    heading(&["threads", "median s to 5%", "slowest s", "intervals that hold 1.04e-9", "warned", "target"]);
    for threads in [1, 2] {
        let (mut times, mut holding, mut warned) = (Vec::new(), 0, 0);
        for seed in 0..SEEDS {
            let printed = Command::new(&program).args([threads.to_string(), seed.to_string()]).output().unwrap().stdout;
            let numbers: Vec<f64> =
                String::from_utf8_lossy(&printed).split_whitespace().map(|word| word.parse().unwrap()).collect();
            let [estimate, lower, upper, seconds, warnings] = numbers[..] else { panic!("the plant gave no result") };
            assert!((estimate - truth()).abs() <= 1.5 * (upper - lower), "{estimate} is far from {}", truth());
            times.push(seconds);
            holding += usize::from((lower..=upper).contains(&truth()));
            warned += usize::from(warnings > 0.0);
        }
        times.sort_by(f64::total_cmp);
        let slowest = times[SEEDS - 1];
        row(&[
            &threads,
            &format!("{:.1}", times[SEEDS / 2]),
            &format!("{slowest:.1}"),
            &format!("{holding} of {SEEDS}"),
            &warned,
            &verdict(&format!("under {TARGET_SECONDS} s"), slowest < TARGET_SECONDS),
        ]);
    }
}
