use super::*;
use crate::error::ErrorKind;
use crate::formats::spn;

const PLAIN: &str = "
    place queue capacity 5
    transition arrive : -> queue @ exp(1)
    transition serve : queue -> @ uniform(0, 2)";

const COLOURED: &str = r#"
    type Job { size: real, kind: string }
    place queue : Job = {size: 2, kind: "b"}, 2 * {size: 0.5, kind: "a"} capacity 5
    place open = 1
    transition arrive : -> queue({size: queue / 4 + 0.1, kind: "a"}) @ exp(1) when open
    transition serve : queue(j) -> @ det(j.size) servers inf"#;

fn stepper(text: &str, seed: u64) -> Stepper {
    Stepper::new(&crate::Net::parse(text).unwrap().model, seed).unwrap()
}

fn value(stepper: &Stepper, text: &str) -> f64 {
    stepper.value(&spn::parse_expr(text).unwrap()).unwrap()
}

/// The next firings, with their times.
fn future(mut stepper: Stepper) -> Vec<(Option<u32>, f64)> {
    (0..50).map(|_| (stepper.step(f64::INFINITY).unwrap(), stepper.time())).collect()
}

#[test]
fn looking_and_pausing_do_not_change_the_path() {
    for text in [PLAIN, COLOURED] {
        let (mut watched, mut path) = (stepper(text, 3), Vec::new());
        while path.len() < 50 {
            assert_eq!(value(&watched, "enabled(serve)"), f64::from(watched.marking()[0] > 0));
            assert_eq!(watched.is_enabled(0).unwrap(), watched.marking()[0] < 5);
            if let fired @ Some(_) = watched.step(watched.time() + 0.07).unwrap() {
                path.push((fired, watched.time()));
            }
        }
        assert_eq!(path, future(stepper(text, 3)));
    }
}

#[test]
fn a_clone_shares_the_future_until_it_is_reseeded() {
    for text in [PLAIN, COLOURED] {
        let mut original = stepper(text, 1);
        let firings = original.advance(4.0).unwrap();
        assert_eq!(firings as usize, future(stepper(text, 1)).iter().filter(|(_, time)| *time <= 4.0).count());
        let mut copy = original.clone();
        let elsewhere = std::thread::spawn({
            let copy = copy.clone();
            move || future(copy)
        });
        assert_eq!(elsewhere.join().unwrap(), future(original.clone()));
        copy.reseed(2).unwrap();
        let first_arrival = |stepper| future(stepper).into_iter().find(|(fired, _)| *fired == Some(0));
        assert_ne!(first_arrival(copy), first_arrival(original));
    }
}

#[test]
fn timers_outlast_a_change_from_outside() {
    let mut stepper = stepper(COLOURED, 0);
    assert_eq!(stepper.tokens(0).unwrap(), [(2, vec![0.5, 1.0]), (1, vec![2.0, 0.0])]);
    assert_eq!(value(&stepper, r#"count(queue(j), j.kind == "a" && j.size < open)"#), 2.0);
    stepper.set_marking(&[3, 0]).unwrap();
    assert_eq!(stepper.advance(0.5).unwrap(), 2);
    stepper.set_tokens(0, &[(2, vec![2.0, 0.0])]).unwrap();
    assert_eq!(future(stepper)[..3], [(Some(1), 2.0), (Some(1), 2.5), (None, 2.5)]);
}

#[test]
fn a_refused_call_changes_nothing() {
    let mut stepper = stepper(COLOURED, 5);
    stepper.advance(0.25).unwrap();
    let (expected, jobs) = (future(stepper.clone()), stepper.marking()[0]);
    for (refusal, cause) in [
        (stepper.set_marking(&[jobs]), "2 places"),
        (stepper.set_marking(&[jobs, -1]), "`open`"),
        (stepper.set_marking(&[jobs - 1, 1]), "coloured"),
        (stepper.set_tokens(0, &[(3, vec![1.0, 0.0]), (3, vec![2.0, 0.0])]), "from 0 to 5"),
        (stepper.set_tokens(0, &[(1, vec![1.0])]), "2 fields"),
        (stepper.set_tokens(0, &[(1, vec![f64::NAN, 0.0])]), "`size`"),
        (stepper.set_tokens(0, &[(1, vec![1.0, 2.0])]), "`kind`"),
        (stepper.set_tokens(1, &[]), "plain"),
        (stepper.tokens(2).map(drop), "no place 2"),
        (stepper.is_enabled(2).map(drop), "no transition 2"),
        (stepper.advance(0.1).map(drop), "at time 0.25"),
        (stepper.advance(f64::INFINITY).map(drop), "finite"),
        (stepper.step(f64::NAN).map(drop), "NaN"),
    ] {
        let error = refusal.unwrap_err();
        assert!(error.kind() == ErrorKind::Argument && error.to_string().contains(cause), "{error}");
    }
    assert_eq!(stepper.set_tokens(0, &[(1, vec![-1.0, 0.0])]).unwrap_err().kind(), ErrorKind::Model);
    assert_eq!(future(stepper), expected);
}

#[test]
fn a_fault_on_the_way_leaves_the_stepper_where_it_was() {
    let mut stepper = stepper("place p transition t : -> p @ exp(2.5 - p)", 0);
    assert!(stepper.advance(1e6).unwrap_err().to_string().contains("`t`"));
    assert_eq!((stepper.time(), stepper.marking()), (0.0, &[0][..]));
    assert_eq!(stepper.step(f64::INFINITY).unwrap(), Some(0));
}
