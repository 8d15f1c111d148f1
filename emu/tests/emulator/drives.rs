//! Mirrored drives, damaged sectors, torn writes and spinning up.

use taltc_emu::layout::controller::{ATTENTION, BAD_COMMAND, NOT_READY, SENSE, TAKE_OWNERSHIP};
use taltc_emu::layout::disc::{ARM, CORRECTED, POST, READ, SEEK, UNREADABLE, WRITE};
use taltc_emu::{DriveConfig, Event, Machine, Part, SECTOR_BYTES};

use crate::rig::*;

const MIRROR: u16 = DISC + 1;

/// Both drives are cabled to both controllers, as units 0 and 1.
fn start_mirrored(program: &str) -> Machine {
    let mut config = config([program, "NOP"]);
    for (unit, drive) in (0..).zip(&mut config.drives) {
        (drive.controllers, drive.unit) = (vec![0, 1], unit);
    }
    load(config)
}

#[test]
fn one_channel_transfer_is_posted_to_both_drives() {
    let program = [
        try_command(MIRROR, POST, 30),
        store(10, &[0x0102]) + &transfer(WRITE, 30, 20, 2),
        command(MIRROR, POST, 31) + &await_report(),
    ];
    let mut machine = start_mirrored(&program.concat());
    let mut bytes = vec![1, 2];
    bytes.resize(SECTOR_BYTES, 0);
    let written = |drive, sector| Event::Written { drive, sector, bytes: bytes.clone() };
    assert_eq!(settle(&mut machine), [written(0, 30), written(1, 31)]);
    assert_eq!(records(&machine, 0), [BAD_COMMAND, 0, CCG, DISC, 0, 0, CCE, MIRROR, 0, 0, CCE]);
    assert!(machine.usage().contains(&(Part::Channel(0), 55)));
}

#[test]
fn seeks_overlap_and_the_arms_can_be_found() {
    let seeks = command(DISC, SEEK, 499) + &command(MIRROR, SEEK, 498);
    let arms = try_command(DISC, ARM, 0) + &try_command(MIRROR, ARM, 0);
    let second_read = set_ioc(MIRROR, 602, 2) + &command(MIRROR, READ, 1) + &await_report();
    let program = [seeks, arms, transfer(READ, 0, 600, 2), second_read, "HALT".into()];
    let mut machine = start_mirrored(&program.concat());
    assert!(matches!(machine.run(1000 * MILLISECOND), Some(Event::Halted { .. })));
    assert_eq!(records(&machine, 0)[..6], [499, 0, CCE, 498, 0, CCE]);
    assert_eq!(words(&machine, 0, 300), [499_u32 * 256, 498 * 256 + 1].map(|it| it as u16));
    // The load takes 16 ms, and each seek 45.
    assert!((61..90).contains(&(machine.now() / MILLISECOND)), "{}", machine.now());
}

#[test]
fn a_burst_is_corrected_or_reported_until_the_sector_is_written() {
    let read = transfer(READ, 40, 2200, 512);
    let program = [AWAIT_SWITCHES, &read, &read, &transfer(WRITE, 40, 2200, 512), &read].concat();
    for bits in (1..=44).chain([500, 4096]) {
        let mut machine = start(&program);
        let sector = if bits % 2 == 0 { "40" } else { "" };
        strike_and_release(&mut machine, &format!("burst drive drive-0 {bits} {sector}"));
        run_for(&mut machine, "50ms");
        let (status, word) = if bits <= 11 { (CORRECTED, 40) } else { (UNREADABLE, 0) };
        let statuses: Vec<_> = records(&machine, 0).chunks(4).map(|it| it[1]).collect();
        assert_eq!(statuses, [status, status, 0, 0], "{bits} bits");
        assert_eq!(words(&machine, 0, 1100), [word; 256], "{bits} bits");
    }
}

#[test]
fn a_write_is_torn_between_sectors() {
    let mut writing = start(&transfer(WRITE, 40, 0, 0));
    let mut whole = writing.clone();
    assert!(matches!(whole.run(1000 * MILLISECOND), Some(Event::Written { .. })));
    assert_eq!(writing.run(whole.now() - 3 * MILLISECOND), None);

    let failure = vec![DISC, NOT_READY, 0, CCE];
    for (fault, report) in [("slot disc-a off", vec![]), ("fail drive drive-0", failure)] {
        let mut machine = writing.clone();
        strike(&mut machine, fault);
        let events = settle(&mut machine);
        let [Event::Written { drive: 0, sector: 40, bytes }] = &events[..] else {
            panic!("{events:?}")
        };
        assert_eq!((bytes.len(), records(&machine, 0)), (5 * SECTOR_BYTES, report));
        let mut sector = [0; SECTOR_BYTES];
        machine.read_sector(0, 45, &mut sector).expect("a sector");
        assert_eq!(sector[..2], [0, 45]);
    }
}

#[test]
fn a_drive_must_spin_up_after_an_outage() {
    let mut machine = finish("HALT");
    strike(&mut machine, "outage 1s");
    run_for(&mut machine, "2s");
    machine.cold_load(0, DISC);
    assert_eq!(settle(&mut machine), [Event::Halted { cpu: 0, lamps: NOT_READY }]);
    run_for(&mut machine, "3s");
    machine.cold_load(0, DISC);
    assert_eq!(settle(&mut machine), [Event::Halted { cpu: 0, lamps: 0 }]);
}

#[test]
fn repaired_drives_spin_up_independently_and_ask_for_attention() {
    let program = [
        AWAIT_SWITCHES,
        &try_command(DISC, SENSE, 0),
        &try_command(DISC, SEEK, 1),
        &await_report().repeat(2),
        &try_command(DISC, SEEK, 1),
    ];
    let mut machine = start_mirrored(&program.concat());
    let faults =
        "fail drive drive-0; fail drive drive-1; repair drive drive-0; repair drive drive-1";
    strike_and_release(&mut machine, faults);
    run_for(&mut machine, "2900ms");
    assert_eq!(records(&machine, 0), [NOT_READY, 0, CCE, NOT_READY, 0, CCG]);
    while records(&machine, 0).len() == 6 && machine.now() < 5100 * MILLISECOND {
        run_for(&mut machine, "1ms");
    }
    assert_eq!(records(&machine, 0).len(), 10);
    run_for(&mut machine, "2s");
    let records = records(&machine, 0);
    let mut reports = [&records[6..10], &records[10..14]];
    reports.sort();
    assert_eq!(reports, [[DISC, ATTENTION, 0, CCE], [MIRROR, ATTENTION, 0, CCE]]);
    assert_eq!(records[14..], [0, 0, CCE]);
}

#[test]
fn eight_drives_seek_at_once_and_are_reached_through_either_controller() {
    let sector = |unit: u32| (400 + unit) * 256;
    let seek = |unit: u16| command(DISC + unit, SEEK, 400 + unit);
    let write = |unit: u16| {
        let subchannel = [DISC, SECOND_DISC][usize::from(unit % 2)] + unit;
        set_ioc(subchannel, 0, 2) + &command(subchannel, WRITE, 0) + &await_report()
    };
    let units = 0..8;
    let program = command(SECOND_DISC, TAKE_OWNERSHIP, 0)
        + &units.clone().map(seek).chain(units.clone().map(write)).collect::<String>();
    let mut config = config([&program, "NOP"]);
    let medium = config.drives[0].medium.clone();
    let drive = |unit| {
        let (name, medium) = (format!("drive-{unit}"), medium.clone());
        DriveConfig { name, controllers: vec![0, 1], unit, medium }
    };
    config.drives = (0..8).map(drive).collect();
    let mut machine = load(config);
    // The load and eight writes take up to 17 ms each, and a seek 37.
    let written = std::iter::from_fn(|| match machine.run(200 * MILLISECOND)? {
        Event::Written { drive, sector, .. } => Some((drive, sector)),
        other => panic!("{other:?}"),
    });
    let expected = units.map(|unit| (usize::from(unit), sector(unit.into())));
    assert_eq!(written.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
}
