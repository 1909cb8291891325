//! Repairable fault trees, from the Galileo file to an unavailability within 1%, on one thread.

#[path = "../../tests/suite/import/railway_and_processor.rs"]
pub mod trees;

use rarenet::Net;

use crate::support::{assert_sound, run as estimate};
use crate::table::{fastest, heading, row, verdict};

const REPEATS: usize = 3;
const MOST_SECONDS: f64 = 0.5;

pub fn run() {
    heading(&["tree", "method", "served by", "seconds", "target"]);
    let folder = tempfile::tempdir().unwrap();
    for tree in [trees::cabinets(), trees::processor()] {
        let path = folder.path().join(tree.name);
        std::fs::write(&path, &tree.text).unwrap();
        for method in ["auto", "guided"] {
            let settings = format!("method={method} rel_error=0.01 threads=1");
            let (seconds, outcome) =
                fastest(REPEATS, || estimate(&Net::load(&path).unwrap(), "unavailability", &settings));
            assert_sound(&outcome, tree.unavailability, 0.01);
            let target = verdict(&format!("under {MOST_SECONDS} s"), seconds < MOST_SECONDS);
            row(&[&tree.name, &method, &outcome.text("method").unwrap_or_default(), &format!("{seconds:.2}"), &target]);
        }
    }
}
