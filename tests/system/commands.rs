//! The commands of the interpreter and of PUP, with good input and bad.

use crate::site::Site;

/// Types each command, and looks for its text in what follows. An empty text stands for silence.
#[track_caller]
fn assert_replies(site: &Site, prompt: &str, before: &str, cases: &[(&str, &str)]) {
    let commands: Vec<&str> = cases.iter().map(|(command, _)| *command).collect();
    let console = site.session(&format!("{before}\n{}", commands.join("\n"))).console;
    let mut rest = console.as_str();
    for (command, expected) in cases {
        let typed = format!("\n{prompt}{command}\n");
        let start = rest.find(&typed).unwrap_or_else(|| panic!("no {command:?} in:\n{console}"));
        rest = &rest[start + typed.len() - 1..];
        let reply = rest.split(&format!("\n{prompt}")).next().expect("a reply");
        assert!(
            reply.contains(expected) && reply.is_empty() == expected.is_empty(),
            "{command}:{reply}"
        );
    }
}

#[test]
fn files_are_created_renamed_listed_and_purged() {
    let cases = [
        ("volume $data.mine", ""),
        ("create one", ""),
        ("Create Two, 8", ""),
        ("create one", "$DATA.MINE.ONE: ALREADY IN USE (ERROR 10)"),
        ("create big, 32001", "TOO LARGE"),
        ("create big, x", "EXPECTED A FILE"),
        ("create $term0.a.b", "NOT A DISC VOLUME"),
        ("create $data.#1", "NOT A VALID NAME"),
        ("rename one, other.three", ""),
        ("rename one, four", "NO SUCH FILE"),
        ("rename two, other.three", "ALREADY IN USE"),
        ("rename two, $system.a.b", "ANOTHER VOLUME"),
        ("rename two", "EXPECTED TWO FILES"),
        ("rename $system.system.pup, $system.a.b", "BELONGS TO THE SYSTEM"),
        ("files", "$DATA.MINE\nTWO"),
        ("files other", "$DATA.OTHER\nTHREE"),
        ("purge two,", "EXPECTED FILES"),
        ("purge two, nothing, other.three", "$DATA.MINE.NOTHING: NO SUCH FILE"),
        ("files other", "HAS NO FILES"),
        ("purge $system.system.comint", "BELONGS TO THE SYSTEM"),
    ];
    assert_replies(&Site::new(2), ":", "", &cases);
}

#[test]
fn processes_are_run_listed_and_stopped() {
    let cases = [
        ("talker /name $talk, cpu 1, pri 50, mem 40, swap $data, nowait/ 1 999 0", ""),
        ("hello /name $talk/", "THE PROCESS NAME IS ALREADY IN USE"),
        ("hello /name talk/", "MISSING OR WRONG"),
        ("hello /swap $lp/", "NO SUCH VOLUME FOR ITS SWAP FILE"),
        ("status $talk", "$TALK     1,9     50"),
        ("status 1, prog talker", "$TALK"),
        ("status *, term", "$Z000   B 1,8"),
        ("status 1,", "EXPECTED *"),
        ("ppd $talk", "$TALK  01,009            $Z000"),
        ("ppd talk", "EXPECTED A PROCESS NAME"),
        ("stop", ""),
        ("ppd $talk", "DOES NOT EXIST"),
        ("stop", "DOES NOT EXIST"),
        ("stop 0,9", ""),
        ("stop 0,0", "BELONGS TO THE SYSTEM"),
        ("stop $system", "BELONGS TO THE SYSTEM"),
        ("stop 9,9", "DOES NOT EXIST"),
        ("stop talk", "EXPECTED $NAME OR CPU,PIN"),
        ("scribe /nowait/ 1 2 0", ""),
        ("pause", "JOB 0001 DONE"),
        ("pause", "DOES NOT EXIST"),
        ("hello /watch, name/", "STARTED: 0,9\nHELLO FROM CPU 00\nSTOPPED: 0,9"),
        ("xbusdown 5, 1", "EXPECTED A SENDING"),
        ("exit", "MUST KEEP ITS INTERPRETER"),
        ("comment anything", ""),
        ("help", "RELOAD cpu"),
    ];
    assert_replies(&Site::new(2), ":", "", &cases);
}

#[test]
fn the_clock_is_set_and_shown() {
    let no_such = "NO SUCH DATE OR TIME";
    let cases = [
        ("time", "May 01, 1976 09:00:0"),
        ("time now", "TAKES NOTHING"),
        ("settime", "EXPECTED A DATE"),
        ("settime feb 30 1976, 10:00", no_such),
        ("settime feb 29 2100, 10:00", no_such),
        ("settime jul 9 1976, 24:00", no_such),
        ("settime jan 1 1976, 30000:30000", no_such),
        ("settime dec 31 1974, 0:00", "FROM 1975"),
    ];
    let site = Site::new(2);
    assert_replies(&site, ":", "", &cases);
    site.session("settime 29 February 2000 23:59:59; @wait 1s; TIME")
        .shows(&["23:59:59 CPU 0: THE CLOCK HAS BEEN SET", "March 01, 2000 00:00:00"]);
}

#[test]
fn the_last_command_can_be_fixed() {
    let site = Site::new(2);
    site.session("helo /cpu 0/; fc;    il//   r1; ; FC; //; FC; ")
        .shows(&["NO SUCH FILE", " hello /cpu 1/\n.\nHELLO FROM CPU 01"])
        .shows_times("HELLO FROM", 2);
}

#[test]
fn files_of_commands_are_obeyed() {
    let site = Site::new(2);
    site.put("$SYSTEM.SYSTEM.OUTER", "comment odd\r\n\nobey inner\nnothing\nfc\nhello /cpu 1/");
    site.put("$SYSTEM.SYSTEM.INNER", "hello\n");
    site.put("$SYSTEM.SYSTEM.ENDLESS", "obey endless\n");
    site.put("$SYSTEM.SYSTEM.LONG", "x".repeat(1500));
    site.session("obey outer; obey endless; obey long; obey missing; obey; obey hello")
        .shows(&[":comment odd\n", "CPU 00\n:nothing\n", "NO SUCH FILE", "FC IS FOR", "CPU 01"])
        .shows(&["NESTED TOO DEEP", "TOO LONG", "MISSING: NO SUCH FILE", "EXPECTED THE NAME"])
        .shows(&[":obey hello\nTHE OBEY FILE IS NOT TEXT\n:"]);
}

#[test]
fn pup_lists_devices_and_refuses_what_cannot_be() {
    let cases = [
        ("listdev $data", "  10 $DATA-M             3  2,0, 4, 1     3  3,0, 4, 1    3  0 4096"),
        ("ListDev printer", "$LP"),
        ("listdev 6", "$TERM7"),
        ("listdev $2", "$TERM1"),
        ("listdev $99", "NO SUCH DEVICE"),
        ("listdev all", "EXPECTED A DEVICE"),
        ("down $system", "CANNOT DO WITHOUT IT"),
        ("down $term0", "CANNOT DO WITHOUT IT"),
        ("down $0", "CANNOT DO WITHOUT IT"),
        ("down $lp-p", "ONLY A MIRRORED VOLUME"),
        ("down", "EXPECTED A DEVICE"),
        ("up $data now", "EXPECTED NOTHING"),
        ("revive $data", "ALREADY UP"),
        ("revive $lp", "NOT A MIRRORED VOLUME"),
        ("primary $data", "EXPECTED A DEVICE AND A PROCESSOR"),
        ("primary $data, 0", "NO PROCESS IN THAT PROCESSOR"),
        ("primary $data, 2", ""),
        ("mend", "NO SUCH PUP COMMAND"),
        ("help", "REVIVE $volume"),
    ];
    assert_replies(&Site::new(4), "#", "pup", &cases);
}

#[test]
fn a_device_that_is_down_stays_so_across_a_takeover() {
    let site = Site::new(2);
    let uses = "CREATE $DATA.A.B; LISTER 1 0 11; LISTER 2 0 2";
    let [down, up] = ["DOWN", "UP"]
        .map(|order| format!("PUP {order} $DATA; PUP {order} $LP; PUP {order} $TERM1"));
    site.session(&format!("{down}; @fail cpu 0; PUP LISTDEV $LP; {uses}; {up}; {uses}"))
        .shows(&["$DATA DOWN", "$LP DOWN", "$TERM1 DOWN", "$LP          D      7  1,"])
        .shows(&["(ERROR 66)", "0001 FAILED AT 01: 00066", "0002 FAILED AT 01: 00066", "$DATA UP"])
        .shows(&["0001 DONE", "0002 DONE"])
        .shows_times("(ERROR", 1);
}

#[test]
fn pup_keeps_the_last_good_half_and_the_last_path() {
    Site::new(2)
        .session(
            "PUP DOWN $DATA-P; PUP DOWN $DATA-M; @fail drive data-p; PUP REVIVE $DATA; \
             @fail port printer 1; PUP PRIMARY $LP, 1; @fail cpu 1; PUP PRIMARY $DATA, 1",
        )
        .shows(&["ONLY GOOD HALF", "DRIVE IS NOT READY", "CANNOT REACH IT", "HAS NO BACKUP"]);
}
