//! Shards through `rarenet run` and `rarenet merge`.

use crate::cli::Desk;

const RUN: &str = "run unit.spn -p rate=1,2 --method mc --runs 5000";

fn desk_with_shards() -> Desk {
    let desk = Desk::new();
    for index in 1..=4 {
        desk.write(&format!("{index}.json"), desk.output(&format!("{RUN} -o shard={index}/4 --json")));
    }
    desk
}

#[test]
fn the_output_of_a_job_array_merges_as_it_is() {
    let desk = desk_with_shards();
    desk.write("half.json", desk.output("merge 4.json 2.json --json"));
    let as_utf_16 = format!("\u{feff}{}", std::fs::read_to_string(desk.path("3.json")).unwrap());
    desk.write("3.json", as_utf_16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let (merged, whole) = (desk.json("merge 1.json half.json 3.json"), desk.json(RUN));
    assert_eq!(merged.as_array().unwrap().len(), 4);
    for (merged, whole) in merged.as_array().unwrap().iter().zip(whole.as_array().unwrap()) {
        assert!(["measure", "params", "runs"].iter().all(|key| merged[key] == whole[key]));
        assert!((merged["upper"].as_f64().unwrap() / whole["upper"].as_f64().unwrap() - 1.0).abs() < 1e-9);
    }
    assert_eq!(desk.output("merge 1.json half.json --csv").lines().count(), 5);
}

#[test]
fn missing_shards_are_named() {
    let desk = desk_with_shards();
    desk.write("2.json", "");
    let done = desk.call("merge 1.json 2.json 3.json");
    assert!(done.status == Some(0) && done.errors.contains("2.json holds no result"), "{}", done.errors);
    assert!(done.output.contains("2 of 4 shards; missing: 2, 4"), "{}", done.output);
}

#[test]
fn what_cannot_be_merged_gives_status_1() {
    let desk = desk_with_shards();
    let second = std::fs::read_to_string(desk.path("2.json")).unwrap();
    desk.write("cut.json", &second[..second.len() / 2]);
    desk.write("edited.json", second.replace("\"seed\":0", "\"seed\":1"));
    desk.write("doubled.json", second.repeat(2));
    desk.write("plain.json", desk.output(&format!("{RUN} --json")));
    desk.write("other.json", desk.output(&format!("{RUN} -m life -o shard=2/4 --json")));
    for (file, words) in [
        ("1.json", "given twice"),
        ("other.json", "different measures"),
        ("plain.json", "plain.json: the result is no shard"),
        ("cut.json", "cut.json: "),
        ("edited.json", "edited.json: the saved result is damaged"),
        ("doubled.json", "a file of its own"),
        ("unit.spn", "unit.spn: "),
        ("absent.json", "absent.json: cannot read"),
    ] {
        desk.assert_fails(&format!("merge 1.json {file} --json"), 1, words);
    }
}
