//! The system's process pairs, and the paths to their devices.

use crate::site::{CONSOLE, PRINTER, Script, Site, assert_listed_once};
use crate::support::Scratch;

#[test]
fn each_side_of_every_pair_fails_in_turn() {
    let site = Site::new(6);
    let mut script = site.script();
    script.load([4, 5], 110);
    for (round, cpu) in [0, 2, 1, 3].into_iter().cycle().take(12).enumerate() {
        script.then(format!("@wait {}ms; @fail cpu {cpu}", 1 + 83 * round)).reload(cpu);
    }
    let session = site.run(script.then("@wait 100s"));
    for device in ["$SYSTEM", "$DATA", "$TERM0", "$LP", "$0"] {
        session.shows_times(&format!("{device} TAKEN OVER"), 6);
    }
    assert_eq!(session.lacks("-P DOWN").lacks("-M DOWN").halts(), []);
    // Some line was in doubt, and its writer was told.
    assert!(site.printed("lp").contains("?>"));
    site.assert_sound();
}

#[test]
fn a_broken_path_moves_the_device_to_its_backup() {
    let site = Site::new(4);
    let cases: [(&str, &[&str]); 5] = [
        ("channel 0", &["$SYSTEM", "$TERM0", "$LP"]),
        ("channel 2", &["$DATA"]),
        ("port async 0", &["$TERM0"]),
        ("port printer 0", &["$LP"]),
        ("port disc-a 0", &[]),
    ];
    for (part, moved) in cases {
        let other = part.replace('0', "1").replace('2', "3");
        let mut script = site.script();
        script.load([0, 3], 12).then(format!("@fail {part}; @wait 4s; @repair {part}; @wait 2s"));
        let session = site.run(script.then(format!("@fail {other}; @wait 15s")));
        session.lost_no_processor().shows(&["PATH TO CONTROLLER", " DOWN", " UP"]);
        session.shows_times("TAKEN OVER", 2 * moved.len());
        for device in moved {
            session.shows_times(&format!("{device} TAKEN OVER"), 2);
        }
        site.assert_sound();
    }
}

#[test]
fn a_volume_uses_whichever_controller_works() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([1, 2], 20);
    for name in ["disc-a", "disc-b", "disc-c", "disc-d"] {
        script.then(format!(
            "@fail controller {name}; @wait 2s; @repair controller {name}; @wait 2s"
        ));
    }
    let session = site.run(script.then("@wait 15s"));
    session.lost_no_processor().lacks("TAKEN OVER").lacks("-P DOWN").lacks("-M DOWN");
    site.assert_sound();
}

#[test]
fn a_terminal_and_a_printer_wait_for_their_controllers() {
    let site = Site::new(4);
    let mut script = site.script();
    script.job("LISTER", 2, 10, PRINTER).job("LISTER", 3, 10, CONSOLE).then("@wait 1s");
    script.then("@fail controller printer; @fail controller async; @wait 1m");
    script.then("@repair controller printer; @repair controller async; @wait 5s");
    site.run(&script)
        .shows(&["CONTROLLER PRINTER DOWN", "CONTROLLER PRINTER UP"])
        .lost_no_processor();
}

#[test]
fn the_operator_chooses_the_primary() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([2, 1], 15);
    for side in [1, 0, 1] {
        for device in ["$SYSTEM", "$TERM0", "$LP", "$0"] {
            script.then(format!("PUP PRIMARY {device}, {side}"));
        }
        script.then(format!("PUP PRIMARY $DATA, {}", side + 2));
    }
    site.run(script.then("@wait 20s")).shows_times("TAKEN OVER", 15).lost_no_processor();
    site.assert_sound();
}

#[test]
fn devices_that_share_a_controller_move_together() {
    let site = Site::generate(Scratch::new(), 3, "@/tests/system/workers/sharing.toml");
    let mut script = site.script();
    script
        .job("SCRIBE", 2, 30, 0)
        .job("SCRIBE", 2, 30, 1)
        .job("LISTER", 2, 30, 4)
        .job("LISTER", 2, 30, 5);
    script.then("PUP PRIMARY $DATA, 1; PUP PRIMARY $LP2, 1; @wait 3s; @fail channel 1; @wait 3s");
    script
        .then("@repair channel 1; @fail cpu 0")
        .reload(0)
        .then("@outage 200ms; @wait 9s; @fail cpu 1");
    let session = site.run(script.then("@wait 20s"));
    for device in ["$SYSTEM", "$DATA", "$LP", "$LP2"] {
        let [to_0, to_1] = [0, 1].map(|cpu| format!("{device} TAKEN OVER BY CPU {cpu}"));
        session.shows(&[&to_1, &to_0, &to_1, &to_0]);
    }
    assert_listed_once(&site.printed("lp2"));
    site.assert_sound();
}

#[test]
fn the_interpreter_is_taken_over_wherever_it_is() {
    let site = Site::new(4);
    site.put(
        "$SYSTEM.SYSTEM.WORK",
        "VOLUME $DATA.MINE\nSCRIBE /CPU 2/ 8 6 1\nCREATE AFTER\nFILES\n",
    );
    let mut script = site.script();
    script.then("@after 3s fail cpu 0; OBEY WORK").reload(0);
    script.then("@after 1s fail cpu 1; SCRIBE /CPU 3/ 9 6 1; TIME").reload(1);
    script.then("@fail cpu 2; @wait 5s; @fail cpu 0; FILES; FC; ; PPD");
    let files = "$DATA.MINE\nAFTER\n";
    site.run(&script)
        .shows(&["PROCESSOR 0 DOWN", "JOB 0008 DONE", ":CREATE AFTER", files, "PROCESSOR 1 DOWN"])
        .shows(&["JOB 0009 DONE\n:TIME", "PROCESSOR 0 DOWN", files, files, "$Z000  01,007   03,0"])
        .shows_times(":SCRIBE", 2)
        .lacks("MAY NOT HAVE FINISHED");
}

#[test]
fn the_console_always_has_an_interpreter() {
    let site = Site::new(3);
    site.run(
        Script::default()
            .then("STOP $Z000; RELOAD 1; STOP $Z000; STOP 0,7; STOP 1,7; @wait 2s; PPD"),
    )
    .shows(&[":PPD\nName", "$Z000  0", ",00", "   0"]);
}

#[test]
fn every_part_is_lost_and_repaired_in_one_session() {
    let site = Site::generate(Scratch::new(), 4, "--program journal.tal");
    let mut script = site.script();
    script.then("@fail cpu 0; HELLO /CPU 2/").reload(0).then("@fail cpu 1; HELLO /CPU 0/");
    script.then(
        "@fail drive data-p; JOURNAL /CPU 3/; @repair drive data-p; PUP REVIVE $DATA; @wait 1m",
    );
    script.then("@fail drive data-m; CREATE $DATA.TEST.MARK; FILES $DATA.TEST");
    let session = site.run(script.then("@repair drive data-m; PUP REVIVE $DATA; @wait 1m"));
    session.shows(&[
        "CPU 02",
        "CPU 00",
        "$DATA-P DOWN",
        "\n300\n0\n",
        "$DATA-P UP",
        "MARK",
        "$DATA-M UP",
    ]);
    site.assert_sound();
}

#[test]
fn a_message_after_a_takeover_starts_a_line_of_its_own() {
    let session = Site::new(2).session("@fail cpu 0; @wait 9s");
    let message = session.console.lines().find(|line| line.ends_with("PROCESSOR 0 DOWN"));
    assert!(message.is_some_and(|line| line.starts_with("09:")), "{}", session.console);
}
