//! Paging in a small memory, errors in memory and the maps, and the self-checks.

use crate::site::Site;
use crate::support::{Scratch, project};

#[test]
fn a_small_memory_holds_many_processes() {
    let scratch = Scratch::new();
    let sharing = std::fs::read_to_string(project("tests/system/workers/sharing.toml")).unwrap();
    scratch.write("small.toml", sharing.replace("{}]", "{ memory_pages = 144 }]"));
    let site = Site::generate(scratch, 3, "small.toml");
    let mut script = site.script();
    script.job("TALKER", 2, 30, 2).job("SCRIBE", 2, 30, 1).job("HOG", 2, 1, 5);
    script
        .then("@wait 10s; FILES $SYSTEM.SYSTEM; @fail cpu 0")
        .reload(0)
        .then("@fail cpu 1; @wait 10m");
    site.run(&script).lacks("TRAP");

    // The swap files have gone with their processes.
    let files = site.scratch.taltc("disc ls sys").output();
    let is_swap_file = |line: &str| line.contains(".#") && line.contains(" 131072 ");
    assert!(!files.lines().any(is_swap_file), "{files}");
    site.assert_sound();
}

/// Does nothing but read one word of its data.
const SPINNER: &str = "INT word;\n?SOURCE show\nPROC spinner MAIN; BEGIN WHILE word = 0 DO END;";

#[test]
fn an_uncorrectable_error_costs_the_owner_of_the_page() {
    let scratch = Scratch::new();
    scratch.write("spinner.tal", SPINNER);
    let site = Site::generate(scratch, 4, "--program spinner.tal");
    let mut script = site.script();

    // Two processes share the code. One is lost, and the other reads the page again.
    script.then(
        "SPINNER /CPU 3, NOWAIT/; SPINNER /CPU 3, NOWAIT, PRI 9/; @wait 1003ms; @flip cpu 3 2",
    );
    script.then("@wait 1s; STATUS 3, PROG SPINNER");
    script.then("@flip cpu 3 1; @wait 1s");
    site.run(&script)
        .shows(&["TRAP 13 (UNCORRECTABLE MEMORY ERROR) IN 3,7", "3,8     9     R"])
        .shows(&["CPU 3: CORRECTABLE MEMORY ERROR AT %"])
        .shows_times("TRAP", 1)
        .lost_no_processor();
}

#[test]
fn errors_all_over_the_programs_pages_spare_the_system() {
    let site = Site::new(4);
    let mut script = site.script();
    script.job("SCRIBE", 1, 8, 1).then("HOG /CPU 3, NOWAIT/ 8 10 3; TALKER /CPU 1, NOWAIT/ 9 10 3");
    // Some of these words are met by their programs, and some by the pager as it writes them out.
    for step in 0..120 {
        let address = (190 + step % 60) * 1024 + step * 577 % 1024;
        script.then(format!("@wait 70ms; @flip cpu 3 2 {address}"));
    }
    let session = site.run(script.then("@wait 1m").job("HOG", 3, 1, 3).then("@wait 1m"));
    session.shows(&["TRAP 13", "JOB 0008 FAILED"]).lost_no_processor();
}

#[test]
fn an_uncorrectable_error_in_the_system_halts_its_processor() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([1, 3], 6).then("@flip cpu 2 2; @wait 5s").reload(2).then("@wait 10s");
    assert_eq!(site.run(&script).shows(&["PROCESSOR 2 DOWN", "PROCESSOR 2 UP"]).halts(), [(2, 10)]);
}

#[test]
fn a_bad_map_entry_is_loaded_again() {
    let site = Site::new(4);
    let mut script = site.script();
    script.job("TALKER", 3, 8, 3).job("HOG", 3, 8, 1);
    // The first page of a program's data and of its code, and a page of system data.
    for selector in [0, 128, 72].repeat(10) {
        script.then(format!("@flip map 3 {selector}; @wait 101ms"));
    }
    site.run(script.then("@wait 15s"))
        .shows(&["MAP PARITY ERROR", "NOW RESTORED"])
        .lost_no_processor();
}

#[test]
fn a_bad_map_entry_that_nothing_uses_is_found_before_a_takeover_needs_it() {
    let site = Site::new(4);
    let mut script = site.script();
    // The channel's pool in `$DATA`'s backup, and the last page of system code.
    (69..74).chain([255]).for_each(|selector| _ = script.then(format!("@flip map 3 {selector}")));
    script.then("@wait 5s; @fail cpu 2").job("SCRIBE", 1, 2, 1).then("@wait 10s");
    let session = site.run(&script);
    session.shows(&["ENTRY 255, NOW RESTORED", "$DATA TAKEN OVER BY CPU 3"]);
    assert_eq!(session.halts(), []);
}

#[test]
fn no_bad_entry_of_the_system_code_map_leaves_a_processor_silent_but_running() {
    let site = Site::new(2);
    let mut script = site.script();
    for selector in 192..224 {
        script.then(format!("@flip map 1 {selector}; @wait 9s")).reload(1);
    }
    let session = site.run(&script);
    // Among them is the page of the handler that would put the entry right.
    let halts = session.halts().len();
    session.shows_times("PROCESSOR 1 DOWN", halts).shows_times("NOW RESTORED", 32 - halts);
    assert!(halts > 0);
}

#[test]
fn a_damaged_table_halts_its_processor() {
    let damages = [
        ("INT .SG pcb(pcb^t) := timer^list; pcb.timer^ticks := -9D", 4),
        ("INT .SG words := io^pool '+' 1; words := 32000", 5),
        ("INT .SG peer(peer^t) := peer^of(1); peer.spare^links := 999", 14),
        (
            "INT .SG peer(peer^t) := peer^of(1), .SG lcb(link^t) := peer.free^links; lcb.next := @lcb",
            4,
        ),
    ];
    let scratch = Scratch::new();
    for (damage, code) in damages {
        let program = format!("PROC p MAIN, CALLABLE; BEGIN {damage}; CALL wait(0, forever) END;");
        scratch.write("damage.tal", format!("?SOURCE include.system\n{program}"));
        scratch
            .taltc("run damage.tal --licensed --cpu 2 -I @/guardian -I @/tests/guardian")
            .fails(3, &[&format!("processor 2 halted with {code} "), "PROCESSOR 2 DOWN"]);
    }
}
