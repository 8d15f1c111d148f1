//! `--trace`.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::Scratch;

struct Trace(Vec<Value>);

impl Trace {
    /// Also checks what a viewer relies on: turns in one processor do not overlap, and each message
    /// that begins ends.
    fn read(scratch: &Scratch) -> Trace {
        let trace = Trace(serde_json::from_slice(&scratch.read("trace.json")).expect("JSON"));
        let number = |event: &Value, field: &str| event[field].as_f64().expect(field);
        let mut free_at = BTreeMap::new();
        for turn in trace.of("X").filter(|event| event["args"]["sector"].is_null()) {
            let end = number(turn, "ts") + number(turn, "dur");
            let last_end = free_at.insert(turn["pid"].to_string(), end).unwrap_or(0.0);
            assert!(last_end <= number(turn, "ts") + 0.01, "{turn}");
        }
        let begun: BTreeMap<_, _> = trace.of("b").map(|it| (it["id"].as_u64(), it)).collect();
        assert_eq!(begun.len(), trace.of("e").count());
        for end in trace.of("e") {
            let begin = begun[&end["id"].as_u64()];
            assert!(
                number(begin, "ts") <= number(end, "ts") && begin["pid"] == end["pid"],
                "{end}"
            );
        }
        trace
    }

    fn of(&self, phase: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |event| event["ph"] == phase)
    }

    /// The seconds at which events of a phase have a name that ends so.
    fn times(&self, phase: &str, name: &str) -> Vec<f64> {
        let named =
            self.of(phase).filter(|it| it["name"].as_str().is_some_and(|it| it.ends_with(name)));
        named.filter_map(|event| Some(event["ts"].as_f64()? / 1e6)).collect()
    }
}

#[test]
fn a_trace_shows_a_takeover_and_does_not_change_the_run() {
    let scratch = Scratch::new();
    let command = "run appender.tal --name $PAIR --fault 8s~fail~cpu~0 --stats";
    let without_host_time = |arguments: &str| {
        let stderr = scratch.taltc(arguments).stderr;
        stderr.lines().filter(|line| !line.starts_with("host")).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(
        without_host_time(&format!("{command} --trace trace.json")),
        without_host_time(command)
    );

    let trace = Trace::read(&scratch);
    let [failed] = trace.times("i", "fail cpu 0")[..] else { panic!("one fault") };
    assert!(trace.times("i", "PROCESSOR 0 DOWN")[0] > failed + 1.0);
    let writes =
        trace.of("b").filter(|it| it["name"] == "write" && it["args"]["to"] == "2,3 $DATA disc");
    let writers: Vec<&str> = writes.filter_map(|it| it["args"]["from"].as_str()).collect();
    let by = |cpu| {
        writers.iter().filter(|it| it.starts_with(cpu) && it.ends_with("$PAIR APPENDER")).count()
    };
    // The backup repeats the write after the last checkpoint, if the primary got so far.
    assert!(by("0,") > 10 && by("1,") > 10 && (100..=101).contains(&writers.len()), "{writers:?}");
    assert!(trace.times("b", "checkpoint").len() > 100);
    assert!(trace.times("X", "write").len() > 400);
    assert!(trace.times("X", "0,1 clerk").iter().all(|&time| time < failed));
}

#[test]
fn boot_and_chaos_write_traces_in_which_typed_text_stays_text() {
    let scratch = Scratch::new();
    let line = r#"console COMMENT "},{\"#;
    scratch.feed("boot --trace trace.json", &format!("RELOAD 1\n@{line}\n@wait 1s\n")).output();
    assert_eq!(Trace::read(&scratch).times("i", line).len(), 1);

    let options = "--name $PAIR --window 6s..14s --fail-fast --kinds cpu --trace trace.json";
    let report = scratch.taltc(&format!("chaos fragile.tal {options}")).stdout;
    let trace = Trace::read(&scratch);
    assert_eq!(
        [trace.times("i", "fail cpu 0").len(), trace.times("i", "PROCESSOR 0 DOWN").len()],
        [1, 1],
        "{report}"
    );
}

#[test]
fn a_trace_replaces_only_a_trace() {
    let scratch = Scratch::new();
    let source = scratch.read("hello.tal");
    scratch.taltc("run hello.tal --trace hello.tal").fails(1, &["hello.tal", "is not a trace"]);
    assert_eq!(scratch.read("hello.tal"), source);
    scratch.taltc("run hello.tal --trace no/folder").fails(1, &["cannot write no/folder"]);
}
