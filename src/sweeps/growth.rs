//! Counts the disc reads of a lookup as `growth.tal` makes its file larger.

use taltc_emu::{CYCLES_PER_SECOND, Event, Machine};

use super::rig::{self, DATA_DRIVES, TERMINAL};

const LOOKUPS: u32 = 200;
/// An index block that is half full has this many children, and a leaf this many records.
const CHILDREN: f64 = 19.0;
const LEAF_RECORDS: f64 = 4.5;
const LIMIT_CYCLES: u64 = 10 * 3600 * CYCLES_PER_SECOND;

fn next_number(machine: &mut Machine) -> u32 {
    loop {
        match machine.run(LIMIT_CYCLES).expect("a line before the limit") {
            Event::Output { terminal: TERMINAL, bytes } => {
                return String::from_utf8_lossy(&bytes).trim().parse().expect("a number");
            }
            end @ (Event::Halted { .. } | Event::InputWanted { .. }) => panic!("{end:?}"),
            _ => {}
        }
    }
}

/// The reads include those with which the disc process looks at its drives each second.
fn grow_to(largest: u32) -> Machine {
    let reads =
        |machine: &Machine| DATA_DRIVES.map(|it| machine.disc_reads(it)).iter().sum::<u64>();
    let (mut machine, mut size) = (rig::start(rig::images().unwrap(), "GROWTH").unwrap(), 0);
    while size < largest {
        size = 100 * next_number(&mut machine);
        let (reads_before, began) = (reads(&machine), machine.now());
        assert_eq!(next_number(&mut machine), LOOKUPS, "{size} records");
        let each = (reads(&machine) - reads_before) as f64 / f64::from(LOOKUPS);
        let ms = (machine.now() - began) * 1000 / CYCLES_PER_SECOND / u64::from(LOOKUPS);
        let seconds = began / CYCLES_PER_SECOND;
        println!("{size} records after {seconds} s: a lookup takes {each:.2} reads and {ms} ms");
        let levels = 1.0 + (f64::from(size) / LEAF_RECORDS).log(CHILDREN).ceil();
        assert!(each > 0.5 && each <= levels, "{size} records: {each} reads");
    }
    machine
}

#[test]
fn a_lookup_reads_at_most_a_block_of_each_level() {
    grow_to(6400);
}

#[test]
#[ignore = "takes minutes"]
fn a_file_holds_a_hundred_thousand_records() {
    assert_eq!(next_number(&mut grow_to(100_000)), 1000);
}
