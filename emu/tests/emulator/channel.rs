//! Bursts on the channel, and the errors that it finds.

use taltc_emu::layout::channel_error::*;
use taltc_emu::layout::controller::{BAD_COMMAND, DIAGNOSE, TAKE_OWNERSHIP};
use taltc_emu::layout::disc::{READ, WRITE};
use taltc_emu::layout::{IOC, diagnose, ioc};
use taltc_emu::{Machine, Part};

use crate::rig::*;

#[test]
fn the_ioc_advances_at_each_disconnect_at_four_megabytes_a_second() {
    let mut machine = start(&transfer(WRITE, 0, 0, 2000));
    let mut changes: Vec<(u64, [u16; 2])> = Vec::new();
    while machine.now() < 50 * MILLISECOND {
        machine.run(machine.now() + 1);
        if machine.peek_physical(0, (IOC + 2 * DISC).into()) != 0 {
            let entry = words(&machine, 0, IOC + 2 * DISC);
            if changes.last().is_none_or(|&(_, last)| last != entry) {
                changes.push((machine.now(), entry));
            }
        }
    }
    let (times, entries): (Vec<_>, Vec<_>) = changes.into_iter().unzip();
    assert_eq!(entries, [[512, 1488], [1024, 976], [1536, 464], [2000, 0]]);
    assert_eq!(times[1] - times[0], 50 + 256 * 5);
    assert!(machine.usage().contains(&(Part::Channel(0), 4 * 50 + 1000 * 5)));
}

#[test]
fn a_misbehaving_controller_is_caught_once() {
    let cases = [
        (diagnose::BAD_PARITY, PARITY),
        (diagnose::BAD_HANDSHAKE, PROTOCOL),
        (diagnose::STALL, WATCHDOG),
    ];
    for (misbehaviour, error) in cases {
        let machine = finish(&(command(DISC, DIAGNOSE, misbehaviour) + &transfer(READ, 1, 600, 2)));
        assert_eq!(records(&machine, 0), [DISC, 0, error, CCL]);
        assert_eq!(words(&machine, 0, IOC + 2 * DISC), [600, error << ioc::ERROR_SHIFT | 2]);

        let twice = transfer(READ, 1, 600, 2).repeat(2);
        let machine = finish(&(command(DISC, DIAGNOSE, misbehaviour) + &twice));
        assert_eq!(records(&machine, 0)[4..], [DISC, 0, NONE, CCE]);
    }
    assert_eq!(records(&finish(&try_command(DISC, DIAGNOSE, 5)), 0), [BAD_COMMAND, 0, CCG]);
}

#[test]
fn a_wild_controller_reaches_only_its_buffer_and_not_a_protected_one() {
    let wild = |control| -> Machine {
        finish(&(command(DISC, DIAGNOSE, diagnose::WILD) + &transfer(WRITE, 1, 601, control)))
    };
    let machine = wild(4);
    assert_eq!(records(&machine, 0), [DISC, 0, PROTOCOL, CCL]);
    assert_eq!(words(&machine, 0, 299), [0, 0x00ff, 0xffff, 0xff00, 0]);

    let machine = wild(ioc::PROTECT | 4);
    assert_eq!(records(&machine, 0), [DISC, 0, PROTECTED, CCL]);
    assert_eq!(words(&machine, 0, 299), [0; 5]);
}

#[test]
fn damaged_memory_ends_a_write_unless_it_can_be_corrected() {
    let cases = [
        ("flip cpu 0 1 9219", NONE, 4106),
        ("flip cpu 0 2 9219", UNCORRECTABLE, 4102),
        ("flip map 0 66", MAP_PARITY, 4096),
    ];
    for (fault, error, reached) in cases {
        let program = ["LDLI 9; LDI 66; SMAP;", AWAIT_SWITCHES, &transfer(WRITE, 0, 4096, 10)];
        let mut machine = start(&program.concat());
        strike_and_release(&mut machine, fault);
        assert_eq!(records(&machine, 0)[2], error, "{fault}");
        assert_eq!(words(&machine, 0, IOC + 2 * DISC), [reached], "{fault}");
    }
}

#[test]
fn competing_reconnects_are_granted_by_rank_and_position_and_not_by_age() {
    let program = [
        command(SECOND_DISC, TAKE_OWNERSHIP, 0),
        set_ioc(DISC, 0, 0) + &set_ioc(SECOND_DISC, 0, 0),
        push(&[100, WRITE << 8 | DISC, 100, WRITE << 8 | SECOND_DISC]) + "EIO; STRP 1; EIO",
    ];
    // The second controller starts first, and has rank 0 and position 2.
    for (rank, position, winner) in [(0, 1, DISC), (0, 3, SECOND_DISC), (1, 1, SECOND_DISC)] {
        let mut config = config([&program.concat(), "NOP"]);
        let port = &mut config.controllers[0].ports[0];
        (port.rank, port.position) = (rank, position);
        let mut machine = load(config);
        let first_done = (0..5000).find_map(|_| {
            run_for(&mut machine, "10us");
            let address = |subchannel: u16| machine.peek_physical(0, (IOC + 2 * subchannel).into());
            [DISC, SECOND_DISC].into_iter().find(|&it| address(it) == 4096)
        });
        assert_eq!(first_done, Some(winner), "rank {rank}, position {position}");
    }
}
