//! Galileo texts of two repairable benchmarks of Ruijters et al. (SAFECOMP 2017), with the numbers of QVBS (CC-BY 4.0).

/// The text, and the unavailability by the renewal formula.
pub struct Benchmark {
    pub name: &'static str,
    pub text: String,
    pub unavailability: f64,
}

fn gate(name: &str, kind: &str, inputs: &[String]) -> String {
    format!("\"{name}\" {kind} \"{}\";\n", inputs.join("\" \""))
}

fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{stem}{number}")).collect()
}

/// Events of two phases, given as names, rate and dormancy, and one inspection of them all.
fn inspected(groups: &[(Vec<String>, f64, u8)]) -> String {
    let all: Vec<_> = groups.iter().flat_map(|(names, ..)| names.clone()).collect();
    let events = groups.iter().flat_map(|(names, rate, dormancy)| {
        names.iter().map(move |name| format!("\"{name}\" lambda={rate} phases=2 interval=1 dorm={dormancy};\n"))
    });
    events.chain([gate("round", "2insp4", &all)]).collect()
}

/// Three relay cabinets and three high-voltage cabinets, each with two modes of failure.
pub fn cabinets() -> Benchmark {
    let [relay, voltage, relay_pair, voltage_pair] = ["r", "v", "rr", "vv"].map(|stem| numbered(stem, 3));
    let gates = [
        gate("top", "or", &numbered("way", 3)),
        gate("way1", "2of3", &relay_pair),
        gate("way2", "and", &voltage_pair[..2]),
        gate("way3", "and", &numbered("any", 2)),
        gate("any1", "or", &relay),
        gate("any2", "or", &voltage),
        inspected(&[([relay, relay_pair].concat(), 0.01, 0), ([voltage, voltage_pair].concat(), 0.0253, 0)]),
    ];
    let text = format!("toplevel \"top\";\n{}", gates.concat());
    Benchmark { name: "cabinets.3-2-true", text, unavailability: 6.8612497467e-8 }
}

/// Two triads of processors on four network elements. Each triad has one cold spare.
pub fn processor() -> Benchmark {
    let mut text = format!("toplevel \"top\";\n{}", gate("top", "or", &numbered("triad", 2)));
    for triad in 1..=2 {
        let (cpu, spare) = (numbered(&format!("cpu{triad}_"), 4), format!("spare{triad}"));
        let (lanes, slots) = (numbered(&format!("lane{triad}_"), 3), numbered(&format!("slot{triad}_"), 3));
        text += &gate(&format!("triad{triad}"), "2of3", &lanes);
        text += &gate(&spare, "or", &[cpu[3].clone(), "net4".into()]);
        for lane in 0..3 {
            text += &gate(&lanes[lane], "or", &[format!("net{}", lane + 1), slots[lane].clone()]);
            text += &gate(&slots[lane], "csp", &[cpu[lane].clone(), spare.clone()]);
        }
    }
    let processors = [numbered("cpu1_", 4), numbered("cpu2_", 4)].concat();
    text += &inspected(&[(numbered("net", 4), 1.7e-5, 1), (processors, 1.1e-4, 0)]);
    Benchmark { name: "ftpp.2-2-true", text, unavailability: 1.7617764319e-20 }
}
