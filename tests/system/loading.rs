//! Cold loads with a choice of switches, and with parts down or missing.

use crate::support::{Scratch, assert_in_order};

fn system() -> Scratch {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --cpus 2 --program hello.tal --program journal.tal").output();
    scratch
}

#[test]
fn any_processor_controller_and_half_will_load() {
    let scratch = system();
    for cpu in [0, 1] {
        for controller in ["disc-a", "DISC-B"] {
            for drive in ["system-p", "system-m"] {
                let boot = format!(
                    "boot sys --cold-load {cpu} --load-through {controller} --load-from {drive}"
                );
                let console = scratch.feed(&boot, "HELLO\n").output();
                assert_in_order(&console, &[&format!("HELLO FROM CPU 0{cpu}")]);
            }
        }
    }
    scratch.taltc("disc check sys").output();
}

#[test]
fn the_load_goes_round_parts_that_are_down() {
    for (part, cpu) in [
        ("cpu~0", 1),
        ("supply~0", 1),
        ("channel~0", 1),
        ("port~async~0", 1),
        ("port~disc-a~0", 0),
        ("controller~disc-a", 0),
        ("drive~system-p", 0),
        ("bus~x", 0),
    ] {
        let console = system().feed(&format!("boot sys --down {part}"), "HELLO\n").output();
        assert_in_order(&console, &[&format!("HELLO FROM CPU 0{cpu}")]);
    }
}

#[test]
fn a_part_that_was_down_is_added_on_line() {
    let script = "RELOAD 1\nJOURNAL\n@repair cpu 1\n@repair controller disc-c\n@wait 30s\nRELOAD 1\nJOURNAL /CPU 1/\n";
    let boot = "boot sys --down cpu~1 --down controller~disc-c --down controller~disc-d";
    let console = system().feed(boot, script).output();
    assert_in_order(&console, &[":JOURNAL\n", "ABENDED", "PROCESSOR 1 UP", "\n300\n0\n"]);
}

#[test]
fn the_console_can_be_any_terminal() {
    let console = system().feed("boot sys --console $term5", "HELLO\nRELOAD 1\n").output();
    assert_in_order(&console, &["PROCESSOR 0 UP", "HELLO FROM CPU 00", "PROCESSOR 1 UP"]);
}

#[test]
fn a_load_that_cannot_work_is_refused() {
    let scratch = system();
    for (options, complaint) in [
        ("--console $LP", "--console must be one of $TERM0, $TERM1"),
        ("--load-from data-p", "--load-from must be one of system-p, system-m"),
        ("--load-through async", "--load-through must be one of disc-a, disc-b"),
        ("--down cpu~9", "--down: this system has no cpu 9"),
        ("--cold-load 1 --down cpu~1", "processor 1 cannot be cold-loaded: cpu 1 is failed"),
        ("--load-from system-m --down drive~system-m", "drive system-m is failed"),
        ("--down controller~async", "no processor can be cold-loaded: controller async is failed"),
        ("--down controller~disc-a --down controller~disc-b", "and controller disc-b is failed"),
    ] {
        scratch.taltc(&format!("boot sys {options}")).fails(1, &[complaint]);
    }
    scratch.taltc("boot sys --down wheel").fails(2, &["expected cpu, bus"]);
}

#[test]
fn a_missing_image_is_a_failed_drive_until_it_is_revived() {
    let scratch = system();
    scratch.rename("sys/system-p.img", "lost");
    scratch.feed("boot sys", "HELLO\n").fails(0, &["system-p.img is missing"]);
    assert!(!scratch.path("sys/system-p.img").exists());
    let revive = "@repair drive system-p\n@wait 10s\nPUP REVIVE $SYSTEM\n@wait 2m\n";
    assert_in_order(&scratch.feed("boot sys", revive).stdout, &["$SYSTEM-P UP"]);
    scratch.taltc("disc check sys").output();
    scratch.rename("sys/system-m.img", "lost");
    assert_in_order(&scratch.feed("boot sys", "HELLO\n").stdout, &["HELLO FROM CPU 00"]);
    scratch.rename("sys/system-p.img", "lost");
    scratch.taltc("boot sys").fails(1, &["cold-loaded", "system-p.img is missing, and"]);
}

#[test]
fn a_stale_half_is_neither_verified_nor_loaded_from() {
    let scratch = system();
    scratch.feed("boot sys --down drive~system-p", "CREATE NEWER\n").output();
    scratch.flip("sys/system-p.img", 4100);
    assert_in_order(&scratch.feed("boot sys", "FILES\n").output(), &["$SYSTEM-P DOWN", "NEWER"]);
    scratch.taltc("boot sys --load-from system-p").fails(1, &["system-p.img is stale"]);
    scratch.taltc("boot sys --down drive~system-m").fails(1, &["only system-m says so"]);
}

#[test]
fn a_volume_with_no_usable_half_is_down() {
    let scratch = system();
    scratch.rename("sys/data-p.img", "lost");
    let blank = scratch.open("sys/data-m.img");
    let length = blank.metadata().unwrap().len();
    blank.set_len(0).and_then(|()| blank.set_len(length)).unwrap();
    let outcome = scratch.feed("boot sys", "JOURNAL\nHELLO\n");
    assert_in_order(&outcome.stdout, &["ABENDED", "HELLO FROM CPU 00"]);
    scratch.taltc("disc check sys").fails(1, &["data-p.img is missing", "data-m.img is blank"]);
}

#[test]
fn a_controller_that_was_down_at_the_load_is_added_on_line() {
    let scratch = system();
    let script =
        "RELOAD 1\n@repair controller disc-c\n@wait 2s\n@fail controller disc-d\nJOURNAL\n";
    let console = scratch.feed("boot sys --down controller~disc-c", script).output();
    assert_in_order(&console, &["DISC-C DOWN", "DISC-C UP", "DISC-D DOWN", "300"]);
    scratch.taltc("disc check sys").output();
}
