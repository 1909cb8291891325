//! Nets of different families, on which intervals are counted. `exact` gives the truth of each.

use rarenet::Net;

use crate::support::{example, net, run};

pub struct Case {
    pub name: &'static str,
    pub net: Net,
    pub measure: &'static str,
}

impl Case {
    pub fn truth(&self) -> f64 {
        let outcome = run(&self.net, self.measure, "method=exact rel_error=1e-6");
        assert!(outcome.upper() - outcome.lower() <= 1e-5 * outcome.estimate(), "{}", outcome.to_json());
        outcome.estimate()
    }
}

/// A server walks round three buffers, choosing by immediate transitions.
const POLLING: &str = "
    place q1 capacity 12  place q2 capacity 6  place q3 capacity 6
    place at1 = 1  place at2  place at3  place busy1  place busy2  place busy3  place to1  place to2  place to3
    transition in1 : -> q1 @ exp(0.1)   transition in2 : -> q2 @ exp(0.15)   transition in3 : -> q3 @ exp(0.05)
    transition take1 : at1, q1 -> busy1 @ imm priority 2   transition skip1 : at1 -> to2 @ imm
    transition take2 : at2, q2 -> busy2 @ imm priority 2   transition skip2 : at2 -> to3 @ imm
    transition take3 : at3, q3 -> busy3 @ imm priority 2   transition skip3 : at3 -> to1 @ imm
    transition serve1 : busy1 -> at1 @ exp(2)   transition serve2 : busy2 -> at2 @ exp(1.5)
    transition serve3 : busy3 -> at3 @ exp(1)
    transition walk1 : to1 -> at1 @ exp(3)   transition walk2 : to2 -> at2 @ exp(3)   transition walk3 : to3 -> at3 @ exp(3)";

/// Bursts of batches feed two branches, whose parts are joined again.
const FORK_JOIN: &str = "
    place calm = 1  place burst  place left = 1  place right = 1  place left_done  place right_done
    transition heat : calm -> burst @ exp(0.02)   transition cool : burst -> calm @ exp(1)
    transition one : -> left, right @ exp(0.2) when calm > 0
    transition three : -> 3 * left, 3 * right @ exp(0.3) when burst > 0
    transition work_left : left -> left_done @ exp(1.5)   transition work_right : right -> right_done @ exp(1) servers 2
    transition join : left_done, right_done -> @ imm";

/// A disk array loses data on three faults; latent errors count until a scrub finds them.
const DISK_ARRAY: &str = "
    place good = 10  place latent  place failed  place rebuilding  place spares = 2
    transition wear : good -> failed @ exp(1e-5) servers inf
    transition rot : good -> latent @ exp(4e-5) servers inf
    transition scrub : -> (latent) * good @ exp(0.01) when latent > 0 set latent = 0
    transition swap : failed, spares -> rebuilding @ exp(0.5)
    transition rebuild : rebuilding -> good @ exp(0.1)
    transition deliver : -> spares @ exp(0.02) when spares < 2
    formula lost = failed + rebuilding + min(latent, 1) >= 4";

/// An epidemic that usually dies out at once.
const EPIDEMIC: &str = "
    place healthy = 80  place exposed  place sick = 1
    transition infect : healthy -> exposed @ exp(0.005 * healthy * sick)
    transition fall_ill : exposed -> sick @ exp(2) servers inf
    transition recover : sick -> @ exp(1) servers inf";

/// Two banks of units with a common cause, beside a watchdog whose fast cycle dwarfs them.
const COMMON_CAUSE: &str = "
    place up_a = 4  place down_a  place up_b = 3  place down_b  place crew = 1  place idle = 1  place probing
    transition probe : idle -> probing @ exp(5)   transition rest : probing -> idle @ exp(20)
    transition fail_a : up_a -> down_a @ exp(1e-3) servers inf
    transition fail_b : up_b -> down_b @ exp(2e-3 * (1 + down_a)) servers inf
    transition shock : up_a, up_b -> down_a, down_b @ exp(1e-5)
    transition mend_a : down_a, probing -> up_a, probing @ exp(4)
    transition mend_b : down_b, crew -> up_b, crew @ exp(1) when down_a == 0";

/// Calls that find all lines busy try again from an orbit, and are lost when that is full.
const RETRIAL: &str = "
    place free = 4  place talking  place orbit capacity 8
    transition call : free -> talking @ exp(1)
    transition blocked : -> orbit @ exp(1) when free == 0
    transition lost : -> @ exp(1) when free == 0 && orbit == 8
    transition retry : orbit, free -> talking @ exp(0.7 * orbit)
    transition hang_up : talking -> free @ exp(1) servers inf";

pub fn cases() -> Vec<Case> {
    let case = |name, net, measure| Case { name, net, measure };
    vec![
        case("polling", net(POLLING), "steady(q1 == 12)"),
        case("fork and join", net(FORK_JOIN), "reach(left + left_done >= 30, before: left + left_done == 0)"),
        case("disk array", net(DISK_ARRAY), "mean_time(lost)"),
        case("epidemic", net(EPIDEMIC), "reach(healthy <= 25)"),
        case("common cause", net(COMMON_CAUSE), "reach(up_a <= 1 && up_b == 0, within: 5)"),
        case("retrial queue", net(RETRIAL), "throughput(lost)"),
        case("multicomponent", example("multicomponent", "n=5 eps=0.0001"), "failure"),
        case("tandem queues", example("jackson", "n=25"), "total"),
        case("workshop", example("workshop", ""), "scrapping"),
        case("supply chain", example("supply_chain", "containers=3 stock=12"), "no_material"),
        case("single queue", example("mm1", ""), "by_time"),
    ]
}
