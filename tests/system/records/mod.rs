//! Holds record files to a model, with seeded shapes, calls and faults.

mod model;
mod script;

use std::ops::Range;

use crate::support::Scratch;
use script::Script;

/// Each part that `$DATA` depends on fails and is repaired, and so does the mains.
fn faults(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut options, mut now_ms) = (String::new(), 0);
    let mut after = |least_ms: u32, action: String| {
        now_ms += least_ms + random.u32(..1500);
        options += &format!(" --fault {now_ms}ms~{}", action.replace(' ', "~"));
    };
    for round in 0..6 {
        let cpu = 2 + round % 2;
        after(2000, format!("fail cpu {cpu}"));
        after(5000, format!("repair cpu {cpu}"));
        after(100, format!("console RELOAD {cpu}"));
        match round {
            1 => after(6000, format!("fail drive data-{}", ["p", "m"][seed as usize / 4 % 2])),
            0 | 3 => after(6000, "outage 2s".into()),
            _ => {}
        }
        after(10_000, "noise bus x 0".into());
    }
    options
}

fn check(seeds: Range<u64>, steps: usize, faults: fn(u64) -> String) {
    let scratch = Scratch::new();
    scratch.write("puppet.tal", include_str!("puppet.tal"));
    for seed in seeds {
        let script = Script::new(seed, steps);
        scratch.write("script.tal", script.source());
        let faults = faults(seed);
        let outcome = scratch.taltc(&format!("run puppet.tal --cpu 1{faults}"));
        let done = outcome.stdout.lines().find_map(|line| line.parse().ok()).unwrap_or(0usize);
        assert!(
            outcome.status == 0 && done == script.steps.len(),
            "seed {seed}: {:?}\nsteps up to {done}: {:?}\n{outcome:#?}",
            script.model.shape,
            &script.steps[done.saturating_sub(6)..script.steps.len().min(done + 1)],
        );
        assert_eq!(outcome.stderr.contains("$DATA TAKEN OVER"), !faults.is_empty(), "{outcome:#?}");
        assert!(!outcome.stderr.contains("halted"), "seed {seed}: {outcome:#?}");
    }
}

#[test]
fn record_files_agree_with_the_model() {
    check(0..8, 1200, |_| String::new());
}

#[test]
fn record_files_agree_with_the_model_through_faults() {
    check(8..12, 1200, faults);
}

#[test]
#[ignore = "takes minutes"]
fn record_files_agree_with_the_model_on_many_seeds() {
    check(12..112, 1800, |_| String::new());
    check(112..160, 1800, faults);
}
