//! Stored systems: what is wrong is refused by name and left as it was.

use std::io::Read;

use crate::support::{Scratch, project};

fn system() -> Scratch {
    let scratch = Scratch::new();
    scratch.taltc("sysgen -o sys --cpus 2 --program hello.tal").output();
    scratch
}

#[test]
fn a_damaged_image_is_refused() {
    let scratch = system();
    let damage = [
        (0, "not a taltc disc image"),
        (13, "format version 1"),
        (40, "label fails its checksum"),
        (4100, "boot block fails its checksum"),
        (73_728 + 130, "directory entry 1"),
        (215_000, "SYS00.CPU00 fails its checksum"),
    ];
    for (offset, complaint) in damage {
        let sound = scratch.flip("sys/system-m.img", offset);
        scratch.taltc("boot sys").fails(1, &["system-m.img", complaint]);
        assert_eq!(scratch.flip("sys/system-m.img", offset), sound ^ 3);
    }
    assert!(scratch.feed("boot sys", "HELLO\n").output().contains("HELLO FROM CPU 00"));
    for (length, complaint) in [(1_000_000, "truncated"), (0, "not a taltc disc image")] {
        scratch.open("sys/data-p.img").set_len(length).unwrap();
        scratch.taltc("boot sys").fails(1, &["data-p.img", complaint]);
        assert_eq!(scratch.read("sys/data-p.img").len() as u64, length);
    }
}

#[test]
fn an_image_in_the_wrong_place_is_refused() {
    let scratch = system();
    scratch.taltc("sysgen -o other --cpus 2").output();
    scratch.rename("other/data-m.img", "sys/data-m.img");
    scratch.taltc("boot sys").fails(1, &["data-m.img", "different systems"]);
    scratch.rename("sys/system-m.img", "sys/system-p.img");
    scratch.taltc("boot sys").fails(1, &["system-p.img", "holds $SYSTEM-M, not $SYSTEM-P"]);
    scratch.taltc("boot nowhere").fails(1, &["cannot read", "system.toml"]);
}

#[test]
fn a_system_is_not_overwritten_unasked_or_shared() {
    let scratch = system();
    scratch.taltc("sysgen -o sys").fails(1, &["already exists", "--force"]);
    let mut first = scratch.command("boot sys").spawn().unwrap();
    first.stdout.as_mut().unwrap().read_exact(&mut [0; 10]).unwrap();
    scratch.taltc("boot sys").fails(1, &["another taltc is using it"]);
    for command in ["ls sys", "check sys", "rm sys hello", "put sys hello.tal x", "get sys hello x"]
    {
        scratch.taltc(&format!("disc {command}")).fails(1, &["another taltc is using it"]);
    }
    scratch.taltc("sysgen -o sys --force").fails(1, &["another taltc is using it"]);
    assert!(first.wait_with_output().unwrap().status.success());
    assert!(scratch.feed("boot sys", "FILES\n").output().contains("HELLO"));
    scratch.taltc("sysgen -o sys --force").output();
    assert!(!scratch.feed("boot sys", "FILES\n").output().contains("HELLO"));
}

#[test]
fn changed_hardware_needs_a_new_system() {
    let scratch = Scratch::new();
    let three = std::fs::read_to_string(project("examples/three.toml")).unwrap();
    scratch.write("sys/system.toml", &three);
    scratch.taltc("sysgen sys/system.toml -o sys").output();
    scratch.write("sys/system.toml", three.replace("unit = 1\n", "unit = 4\n"));
    scratch.taltc("boot sys").fails(1, &["other hardware than system.toml describes"]);
}
