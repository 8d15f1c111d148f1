//! ASSIGN, PARAM and CLEAR, and the handshake that hands them to a program.

use crate::support::{Scratch, assert_in_order};

const SETTINGS: &str = "ASSIGN main.log, $data.a.log, EXT (2,3), CODE 9, EXCLUSIVE, INPUT, REC 8\n\
    assign report,, i-o, block 512\nPARAM one 1, two \"a, \"\"b\"\"\"\nPARAM ONE uno\n";
const ASSIGNS: &str = "assign MAIN.LOG=$DATA.A.LOG 177000 2 3 11 20 2000 10 0\n108\n\
    assign .REPORT= 2400 0 0 0 0 0 0 1000\n108\n";
const PARAMS: &str = "params 2|TWO|a, \"b\"|ONE|uno\n23\n";

fn console(script: &str) -> String {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --program asker.tal").output();
    scratch.feed("boot sys", script).output()
}

#[test]
fn the_reply_to_the_startup_message_chooses_what_follows() {
    let runs = "ASKER /PRI 100/\nASKER /PRI 101/\nASKER A\nASKER /CPU 1/ P\nASKER\n";
    let transcript = format!(
        ":ASKER /PRI 100/\n{ASSIGNS}{PARAMS}done\n:ASKER /PRI 101/\ndone\n:ASKER A\n{ASSIGNS}done\n\
         :ASKER /CPU 1/ P\n{PARAMS}done\n:ASKER\ndone\n"
    );
    assert_in_order(&console(&format!("RELOAD 1\n{SETTINGS}{runs}")), &[&transcript]);
}

#[test]
fn they_are_listed_and_cleared() {
    let script = "ASSIGN\nPARAM\nCLEAR ASSIGN main.log\nCLEAR PARAM two\nASSIGN\nPARAM\n\
        CLEAR PARAM two\nCLEAR ALL PARAM\nPARAM\nASSIGN report\nCLEAR ALL\nASKER /PRI 100/\n";
    let report = "REPORT, , I-O, BLOCK 512\n";
    assert_in_order(
        &console(&format!("{SETTINGS}{script}")),
        &[
            ":ASSIGN\nMAIN.LOG, $DATA.A.LOG, EXT (2,3), CODE 9, EXCLUSIVE, INPUT, REC 8\n",
            ":PARAM\nTWO a, \"b\"\nONE uno\n",
            &format!(":ASSIGN\n{report}:PARAM\nONE uno\n:CLEAR PARAM two\nNOTHING HAS THAT NAME\n"),
            &format!(":PARAM\n:ASSIGN report\n{report}:CLEAR ALL\n:ASKER /PRI 100/\ndone\n"),
        ],
    );
}

#[test]
fn limits_and_mistakes_are_refused() {
    let assigns: String = (0..17).map(|number| format!("ASSIGN a{number}, f\n")).collect();
    let params: String = (0..5).map(|it| format!("PARAM p{it} {}\n", "x".repeat(252))).collect();
    let mistakes = "ASSIGN a0, f, HUGE\nASSIGN a b\nPARAM alone\nPARAM q \"open\nCLEAR SOME\n";
    let runs = "ASKER /PRI 102, NOWAIT/\nASKER /PRI 100/\n";
    assert_in_order(
        &console(&format!("{assigns}{params}{mistakes}{runs}")),
        &[
            "a16, f\nTHERE CAN BE NO MORE",
            "p4 ",
            "WOULD PASS 1024",
            "THE OPTIONS ARE",
            "EXPECTED A NAME",
            "alone\nEXPECTED",
            "open\nEXPECTED",
            "SOME\nEXPECTED ALL",
            "assign .A15=",
            "params 4|P0",
            "1028\ndone",
        ],
    );
}

#[test]
fn the_backup_keeps_them() {
    let (early, late) = SETTINGS.split_once('\n').unwrap();
    let script = format!(
        "{early}\nRELOAD 1\n{late}ASSIGN gone, f\nCLEAR ASSIGN gone\n@fail cpu 0\nASKER /PRI 100/\n"
    );
    assert_in_order(&console(&script), &["PROCESSOR 0 DOWN", &format!("{ASSIGNS}{PARAMS}done")]);
}
