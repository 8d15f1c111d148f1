//! RELOAD, when things go wrong during it.

use crate::site::{Script, Site};

#[test]
fn one_bus_is_enough() {
    let site = Site::new(2);
    for bus in ["x", "y"] {
        let faults = [
            format!("@fail bus {bus}"),
            format!("@after 700ms fail bus {bus}"),
            format!("@noise bus {bus} 2"),
            format!("@noise bus {bus} 100"),
        ];
        for fault in faults {
            site.run(Script::default().then(fault).then("RELOAD 1,$SYSTEM; HELLO /CPU 1/"))
                .shows(&["PROCESSOR 1 UP", "HELLO FROM CPU 01"])
                .lost_no_processor();
        }
    }
}

#[test]
fn either_end_can_fail_at_any_stage() {
    let site = Site::new(3);
    for instant in (100..2200).step_by(150) {
        for failing in [0, 2] {
            let mut script = Script::default();
            script.then(format!(
                "RELOAD 1; @after {instant}ms fail cpu {failing}; RELOAD 2; @wait 9s"
            ));
            script.then(format!(
                "@repair cpu {failing}; RELOAD 2; RELOAD 0; HELLO /CPU 2/; HELLO /CPU 0/"
            ));
            let session = site.run(&script);
            assert_eq!(session.shows(&["HELLO FROM CPU 02", "HELLO FROM CPU 00"]).halts(), []);
        }
    }
}

#[test]
fn a_load_rides_out_a_power_failure() {
    let site = Site::new(2);
    for instant in (100..1900).step_by(290) {
        for outage in ["100ms", "4s", "100ms cpu 0", "100ms cpu 1"] {
            let script =
                format!("@after {instant}ms outage {outage}; RELOAD 1; @wait 9s; HELLO /CPU 1/");
            site.run(Script::default().then(script))
                .shows(&["HELLO FROM CPU 01"])
                .lost_no_processor();
        }
    }
}

#[test]
fn a_processor_that_has_not_been_repaired_is_named_as_the_cause() {
    Site::new(2).session("@fail cpu 1; RELOAD 1").shows(&["PROCESSOR 1 DOWN", "REPAIR IT FIRST"]);
}

#[test]
fn a_reload_rides_out_a_power_failure() {
    let site = Site::new(2);
    for instant in (300..1800).step_by(250) {
        for outage in ["outage 1m", "outage 200ms cpu 1"] {
            let lines = format!("@after {instant}ms {outage}; RELOAD 1; HELLO /CPU 1/");
            site.run(Script::default().then(lines))
                .shows(&["PROCESSOR 1 UP", "HELLO FROM CPU 01"])
                .lost_no_processor();
        }
    }
}
