//! `taltc disc`: the files of a stopped system.

use taltc_link::volume::{DIRECTORY_PAGE, ENTRY_BYTES, FIRST_FILE_PAGE, PAGE_BYTES};

use crate::support::{Scratch, assert_in_order};

const DIRECTORY: u64 = (DIRECTORY_PAGE * PAGE_BYTES) as u64;
const FIRST_FILE: u64 = (FIRST_FILE_PAGE * PAGE_BYTES) as u64;

/// Has `$DATA.TEST.NOTE`.
fn system() -> Scratch {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --cpus 2 --program hello.tal").output();
    scratch.write("note", "an odd length");
    scratch.taltc("disc put sys note $data.Test.note --binary").output();
    scratch
}

fn names(scratch: &Scratch, pattern: &str) -> Vec<String> {
    let listing = scratch.taltc(&format!("disc ls sys {pattern}")).output();
    listing.lines().skip(1).filter_map(|line| Some(line.split(' ').next()?.to_owned())).collect()
}

#[test]
fn files_go_in_and_come_out_unchanged() {
    let scratch = system();
    for length in [0, 1, 2048, 300_001] {
        let contents: Vec<u8> = (0..length).map(|at| (at % 253) as u8).collect();
        scratch.write("in", &contents);
        scratch.taltc("disc put sys in blob --force --code 888").output();
        scratch.taltc("disc get sys $SYSTEM.SYSTEM.BLOB out").output();
        assert!(scratch.read("out") == contents);
    }
    let listing = scratch.taltc("disc ls sys").output();
    assert_in_order(
        &listing,
        &["SYS00.BOOT", "protected", "SYSTEM.BLOB", " 888 ", " 300001 ", "$DATA"],
    );
    assert_eq!(scratch.taltc("disc get sys $DATA.TEST.NOTE -").output(), "an odd length");
    let report = scratch.taltc("disc check sys").output();
    assert_in_order(&report, &["$SYSTEM", "$DATA: 1 file, 31899 pages free; the halves agree"]);
}

#[test]
fn a_listing_takes_a_volume_a_subvolume_or_a_pattern() {
    let scratch = system();
    assert_eq!(names(&scratch, "$data"), ["$DATA.TEST.NOTE"]);
    assert_eq!(names(&scratch, "$DATA.TEST"), ["$DATA.TEST.NOTE"]);
    assert_eq!(names(&scratch, "*.*.n*e"), ["$DATA.TEST.NOTE"]);
    assert_eq!(names(&scratch, "sys*.cpu0?"), ["$SYSTEM.SYS00.CPU00", "$SYSTEM.SYS00.CPU01"]);
    assert!(names(&scratch, "system").contains(&"$SYSTEM.SYSTEM.HELLO".to_owned()));
    scratch.taltc("disc ls sys nothing").fails(1, &["no file matches"]);
}

#[test]
fn guardian_runs_and_appends_to_what_was_put() {
    let scratch = system();
    scratch.write(
        "append.tal",
        r#"?SOURCE EXTDECS
        PROC p MAIN; BEGIN
          INT name[0:11] := "$DATA   TEST    NOTE    ", .text[0:499] := 500 * ["ab"], file, n;
          CALL OPEN(name, file); CALL POSITION(file, -1D);
          FOR n := 1 TO 40 DO BEGIN CALL WRITE(file, text, 1000); IF <> THEN CALL ABEND END;
        END;"#,
    );
    scratch.taltc("build append.tal -o append").output();
    scratch.taltc("disc put sys append append").output();
    scratch.taltc("disc rm sys hello HELLO").output();
    let console = scratch.feed("boot sys", "APPEND\nHELLO\n").output();
    assert_in_order(&console, &[":APPEND\n:HELLO\n", "(ERROR 11)"]);
    let note = scratch.taltc("disc get sys $data.test.note -").output();
    assert!(note == "an odd length".to_owned() + &"ab".repeat(20_000));
    scratch.taltc("disc rm sys $data.test.note").output();
    assert_in_order(&scratch.taltc("disc check sys").output(), &["$DATA: 0 files, 31900 pages"]);
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let scratch = system();
    scratch.write("huge", "");
    scratch.open("huge").set_len(31_900 * 2048).unwrap();
    let images = || ["sys/system-p.img", "sys/data-m.img"].map(|name| scratch.read(name));
    let before = images();
    for (command, complaint) in [
        ("put sys note hello", "SYSTEM.HELLO already exists; give --force"),
        ("put sys note sys00.boot --force", "SYS00.BOOT is protected"),
        ("put sys huge $data.a.b", "it needs 31900 pages, and can have 31899"),
        ("put sys absent x", "cannot read absent"),
        ("put sys note toolongname", "cannot name a Guardian file"),
        ("put sys note $nope.a.b", "no volume $NOPE; this system has $SYSTEM, $DATA"),
        ("put sys note .a.b", "quote it from the shell"),
        ("put sys note data.a.b", "does not have the form"),
        ("get sys $data x", "does not have the form"),
        ("get sys absent x", "$SYSTEM: there is no file SYSTEM.ABSENT"),
        ("get sys hello sys/data-m.img", "it is also an input"),
        ("rm sys hello comint", "SYSTEM.COMINT is protected"),
        ("rm sys hello absent", "no file SYSTEM.ABSENT"),
        ("check nowhere", "system.toml"),
    ] {
        scratch.taltc(&format!("disc {command}")).fails(1, &[complaint]);
    }
    assert!(images() == before);
}

#[test]
fn a_check_finds_damage_and_disagreement() {
    let scratch = system();
    // The last record would hide damage to the sector that it covers, so move on from the first.
    for name in ["b", "c", "d", "e"] {
        scratch.taltc(&format!("disc put sys note $data.test.{name}")).output();
    }
    for (offset, complaint) in [
        (FIRST_FILE, "TEST.NOTE fails its checksum; move it away"),
        (DIRECTORY + ENTRY_BYTES as u64, "directory entry 1 fails its checks"),
        (512, "$DATA-M is down"),
    ] {
        scratch.flip("sys/data-m.img", offset);
        scratch.taltc("disc check sys").fails(1, &[complaint]);
        scratch.flip("sys/data-m.img", offset);
    }
    // A change to two words of an entry alike leaves its check word right.
    let forge =
        |offsets: [u64; 2]| offsets.map(|at| scratch.flip("sys/data-m.img", DIRECTORY + at));
    forge([19, 127]);
    scratch
        .taltc("disc check sys")
        .fails(1, &["halves disagree about the directory", "PUP REVIVE"]);
    scratch.taltc("disc rm sys $data.test.b").fails(1, &["halves disagree"]);
    forge([19, 127]);
    scratch.taltc("disc check sys").output();
    scratch.taltc("disc put sys note $data.test.a").output();
    // This turns the name B into A.
    forge([ENTRY_BYTES as u64 + 8, ENTRY_BYTES as u64 + 126]);
    scratch.taltc("disc check sys").fails(1, &["directory entry 5 is a second TEST.A"]);
}

#[test]
fn a_check_compares_the_files_that_guardian_wrote() {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --cpus 2 --program journal.tal").output();
    scratch.feed("boot sys", "JOURNAL\n").output();
    scratch.taltc("disc put sys hello.tal $data.a.b").output();
    scratch.flip("sys/data-p.img", FIRST_FILE + 600);
    scratch.taltc("disc check sys").output();
    scratch.flip("sys/data-p.img", FIRST_FILE + 599);
    scratch.taltc("disc check sys").fails(1, &["halves disagree about the file TEST.JOURNAL"]);
}

#[test]
fn a_half_that_was_away_is_stale_and_two_such_have_diverged() {
    let scratch = system();
    scratch.rename("sys/data-p.img", "p");
    let cure = ["$DATA-P is down", "missing", "repair drive data-p", "PUP REVIVE $DATA"];
    scratch.taltc("disc check sys").fails(1, &cure);
    scratch.taltc("disc rm sys $data.test.note").output();
    scratch.rename("p", "sys/data-p.img");
    scratch.taltc("disc check sys").fails(1, &["data-p.img is stale", "PUP REVIVE $DATA"]);
    scratch.taltc("disc get sys $data.test.note -").fails(1, &["no file"]);

    scratch.rename("sys/data-m.img", "m");
    scratch.taltc("disc put sys note $data.test.other").output();
    scratch.rename("m", "sys/data-m.img");
    for command in ["boot sys", "disc check sys", "disc ls sys $data"] {
        let advice = ["written without the other", "move", "data-p.img", "data-m.img"];
        scratch.taltc(command).fails(1, &advice);
    }
    scratch.rename("sys/data-m.img", "m");
    assert_eq!(names(&scratch, "$data"), ["$DATA.TEST.NOTE", "$DATA.TEST.OTHER"]);
}

#[test]
fn images_that_are_only_read_can_be_read_only_and_shared() {
    let scratch = system();
    let reader = scratch.open("sys/data-p.img");
    reader.lock_shared().unwrap();
    let mut permissions = reader.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    reader.set_permissions(permissions).unwrap();
    scratch.taltc("disc check sys").output();
    assert_eq!(scratch.taltc("disc get sys $data.test.note -").output(), "an odd length");
    scratch.taltc("disc rm sys hello").fails(1, &["cannot open", "data-p.img"]);
}
