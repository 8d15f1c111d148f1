//! Who is up: failures, dips in the power, and the loss of both buses.

use crate::site::Site;

const DECLARED_DOWN: u16 = 7;
const DEPOSED: u16 = 13;

#[test]
fn every_survivor_of_sixteen_knows_who_is_down() {
    let site = Site::new(16);
    let mut script = site.script();
    script.then("@fail cpu 9; @fail cpu 15; @wait 4100ms");
    for cpu in [1, 8, 14] {
        script.then(format!("TALKER /CPU {cpu}/ 0 1 9"));
    }
    // Error 10 is NEWPROCESS's for a processor that is down, and 201 its detail.
    let refusal = format!("FAILED AT 99: {:05}", 10 * 256 + 201);
    script.reload(9).job("TALKER", 14, 1, 9).then("@wait 3s");
    let session = site.run(&script);
    session.shows_times(&refusal, 3).shows_times(" DOWN\n", 2).shows_times("PROCESSOR 9 UP", 2);
}

#[test]
fn a_dip_is_ridden_out_or_ends_in_a_halt() {
    let site = Site::new(6);
    let dips = [30, 36, 60, 150, 400, 950, 1400, 1900, 2400, 2900, 3400, 3900, 4500, 6000];
    for (round, dip) in dips.into_iter().enumerate() {
        let cpu = [0, 2, 1][round % 3];
        let mut script = site.script();
        script.load([4, 5], 4).then(format!("@outage {dip}ms cpu {cpu}; @wait 15s"));
        let session = site.run(&script);
        if dip < 1000 || dip < 4000 && session.halts().is_empty() {
            session.lost_no_processor();
        } else {
            session.shows_times(&format!("PROCESSOR {cpu} DOWN"), 1);
            assert_eq!(session.halts(), [(cpu, DECLARED_DOWN)], "after {dip} ms");
        }
        site.assert_sound();
    }
}

#[test]
fn without_buses_one_of_two_processors_carries_on() {
    let site = Site::new(2);
    for instant in [100, 777, 1300, 1900] {
        let mut script = site.script();
        script.then(format!("SCRIBE /CPU 0, NOWAIT/ {instant} 20 0"));
        script.job("SCRIBE", 1, 12, 0).job("SCRIBE", 1, 12, 1);
        script
            .then(format!("@wait {instant}ms; @fail bus x; @fail bus y; @wait 20s; @repair bus y"));
        let session = site.run(script.reload(0).then("HELLO /CPU 0/"));
        assert_eq!(session.shows(&["HELLO FROM CPU 00"]).halts(), [(0, DEPOSED)]);
        site.assert_sound();
    }
}

#[test]
fn without_buses_each_volume_keeps_one_writer() {
    let site = Site::new(4);
    let mut script = site.script();
    script.then("SCRIBE /CPU 0, NOWAIT/ 90 20 0; SCRIBE /CPU 2, NOWAIT/ 92 20 1");
    script.then("SCRIBE /CPU 3, NOWAIT/ 93 10 1").job("SCRIBE", 1, 10, 0);
    let mut halts = site.run(script.then("@fail bus x; @fail bus y; @wait 30s")).halts();
    halts.sort_unstable();
    assert_eq!(halts, [(0, DEPOSED), (2, DEPOSED)]);
    site.assert_sound();
}

/// A processor's life is counted in a byte, of which a frame carries four bits.
#[test]
fn a_processor_can_be_reloaded_without_end() {
    let site = Site::new(2);
    let mut script = site.script();
    for _ in 0..135 {
        script.then("@fail cpu 1").reload(1);
    }
    script.job("SCRIBE", 1, 6, 1).then("@fail cpu 0; @wait 15s");
    site.run(&script).shows_times("PROCESSOR 1 DOWN", 135).shows_times("PROCESSOR 1 UP", 136);
}
