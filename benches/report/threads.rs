//! What a second thread gains, for each method that samples.

use crate::support::{example, run as estimate};
use crate::table::{fastest, heading, row, verdict};

pub fn run() {
    heading(&["method", "net and measure", "one thread, s", "two threads, s", "speed-up", "target"]);
    for (method, model, params, measure, settings) in [
        ("mc", "workshop", "", "rejects", "rel_error=0.002"),
        ("bfb", "multicomponent", "", "failure", "runs=5e6"),
        ("zone-is", "tandem_repair", "n=10", "overflow", "runs=4e6"),
        ("multi-trajectory", "closed_network", "k=10", "busy", "particles=100 rel_error=0.008"),
        ("restart", "jackson", "", "total", "rel_error=0.02"),
        ("ssc-sim", "four_activities", "", "late", "depth=1 rel_error=0.002"),
        ("proposal", "deadline", "", "in_time", "proposal=deadline:triangular(1,3,3) runs=2e6"),
        ("guided", "jackson", "n=100", "total", "runs=1500"),
    ] {
        let with = |threads: u32| {
            let settings = format!("method={method} threads={threads} {settings}");
            fastest(3, || estimate(&example(model, params), measure, &settings))
        };
        let ((one, alone), (two, together)) = (with(1), with(2));
        assert_eq!(alone.estimate(), together.estimate(), "{method} depends on the threads");
        let cells =
            [format!("{one:.2}"), format!("{two:.2}"), format!("{:.2}", one / two), verdict("1.8", one >= 1.8 * two)];
        row(&[&format!("`{method}`"), &format!("`{model}.spn` {measure}"), &cells[0], &cells[1], &cells[2], &cells[3]]);
    }
}
