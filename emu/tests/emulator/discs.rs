//! Commands, ownership, disc transfers and the cold load.

use taltc_emu::layout::channel_error::{ABSENT_PAGE, PROTECTED, WATCHDOG};
use taltc_emu::layout::controller::{BAD_COMMAND, BUSY, NO_UNIT, NOT_OWNER, SENSE, TAKE_OWNERSHIP};
use taltc_emu::layout::disc::{PAST_END, READ, SEEK, UNREADABLE, WRITE};
use taltc_emu::layout::{IOC, LOAD_SOURCE, boot, env, ioc, level, terminal};
use taltc_emu::{Event, Machine, ProcessorState, SECTOR_BYTES, Space};

use crate::rig::*;

#[test]
fn a_cold_load_starts_the_boot_block() {
    let mut machine = start("RSW");
    machine.cold_load(0, 0o177400 | DISC);
    settle(&mut machine);
    let registers = machine.registers(0);
    assert_eq!((machine.state(0), registers.r[0]), (ProcessorState::Running, 0o177400 | DISC));
    assert_eq!([registers.l, registers.s, registers.mask], [boot::STACK, boot::STACK, 0]);
    assert_eq!(registers.env & 0o177400, env::PRIVILEGED | env::SYSTEM_DATA);
    assert_eq!(words(&machine, 0, LOAD_SOURCE), [DISC]);
    assert_eq!(machine.peek(0, Space::SystemCode, 0), Some(machine.peek_physical(0, 2048)));
    assert_eq!(machine.peek(0, Space::UserData, 0), None);
}

#[test]
fn a_load_cancels_what_the_processor_had_started() {
    let read = set_ioc(LOCAL_ECHO_LINE, 600, 2) + &command(LOCAL_ECHO_LINE, terminal::READ, 0);
    let mut machine = finish(&(read + "BUN -1"));
    assert!(machine.wants_input(1));
    machine.cold_load(0, SECOND_DISC);
    assert_eq!(settle(&mut machine), []);
    assert_eq!((machine.state(0), machine.wants_input(1)), (ProcessorState::Running, false));
}

#[test]
fn a_cold_load_from_no_disc_halts() {
    for subchannel in [0, DISC + 1, REMOTE_ECHO_LINE] {
        let mut machine = Machine::new(config(["NOP", "NOP"])).unwrap();
        machine.cold_load(1, subchannel);
        assert_eq!(settle(&mut machine), [Event::Halted { cpu: 1, lamps: NO_UNIT }]);
    }
}

#[test]
fn a_read_runs_on_into_the_next_cylinder_and_updates_the_ioc() {
    let machine = finish(&(command(DISC, SEEK, 2) + &transfer(READ, 255, 600, 515)));
    assert_eq!(records(&machine, 0), [DISC, 0, 0, CCE]);
    assert_eq!(words(&machine, 0, 555), [767, 768, 768, 0]);
    assert_eq!(words(&machine, 0, IOC + 2 * DISC), [1115, 0]);
}

#[test]
fn a_count_of_zero_moves_4096_bytes() {
    let two_pages = "LDLI 9; LDI 66; SMAP; LDLI 7; LDI 67; SMAP;";
    let machine = finish(&(two_pages.to_owned() + &transfer(READ, 20, 4096, 0)));
    assert_eq!((words(&machine, 0, 3071), words(&machine, 0, 4095)), ([23, 24], [27]));
}

#[test]
fn a_write_is_padded_reported_and_read_back() {
    let write = store(10, &[0x0102, 0x0304]) + &transfer(WRITE, 30, 21, ioc::PROTECT | 3);
    let mut machine = start(&(write + &transfer(READ, 30, 600, 6)));
    let untouched = machine.clone();
    let mut bytes = vec![2, 3, 4];
    bytes.resize(SECTOR_BYTES, 0);
    let event = machine.run(1000 * MILLISECOND);
    assert_eq!(event, Some(Event::Written { drive: 0, sector: 30, bytes }));
    assert_eq!(records(&machine, 0), []);

    settle(&mut machine);
    assert_eq!(words(&machine, 0, 300), [0x0203, 0x0400, 0]);
    let first_bytes = |machine: &Machine| {
        let mut sector = [0; SECTOR_BYTES];
        machine.read_sector(0, 30, &mut sector).unwrap();
        [sector[0], sector[1]]
    };
    assert_eq!((first_bytes(&machine), first_bytes(&untouched)), ([2, 3], [0, 30]));
}

#[test]
fn a_transfer_that_fails_says_why() {
    let program = [
        transfer(READ, BAD_SECTOR as u16, 600, 2),
        transfer(READ, 0, 600, ioc::PROTECT | 2),
        transfer(WRITE, 0, 4090, 10),
        command(DISC, SEEK, 499) + &transfer(WRITE, 255, 0, 513),
        transfer(READ, 1, 4090, 10),
    ];
    let mut machine = start(&program.concat());
    assert_eq!(settle(&mut machine), []);
    let expected = [
        [DISC, UNREADABLE, 0, CCE],
        [DISC, 0, PROTECTED, CCL],
        [DISC, 0, ABSENT_PAGE, CCL],
        [DISC, PAST_END, 0, CCE],
        [DISC, 0, ABSENT_PAGE, CCL],
    ];
    assert_eq!(records(&machine, 0), expected.concat());
    assert_eq!(words(&machine, 0, IOC + 2 * DISC), [4096, ABSENT_PAGE << ioc::ERROR_SHIFT | 4]);
}

#[test]
fn commands_are_answered_or_refused() {
    let cases = [
        ((0, SENSE, 0), [0, WATCHDOG, CCL]),
        ((DISC, SENSE, 0), [0, 0, CCE]),
        ((DISC + 1, READ, 0), [NO_UNIT, 0, CCG]),
        ((DISC, 77, 0), [BAD_COMMAND, 0, CCG]),
        ((DISC, SEEK, 500), [BAD_COMMAND, 0, CCG]),
        ((DISC, READ, 256), [BAD_COMMAND, 0, CCG]),
        ((DISC, READ, 0), [0, 0, CCE]),
        ((DISC, READ, 0), [BUSY, 0, CCG]),
        ((DISC, SENSE, 0), [BUSY, 0, CCE]),
        ((SECOND_DISC, SEEK, 0), [NOT_OWNER, 0, CCG]),
        ((SECOND_DISC, TAKE_OWNERSHIP, 0), [0, 0, CCE]),
        ((SECOND_DISC, SEEK, 0), [0, 0, CCE]),
    ];
    let commands =
        cases.map(|((unit, command, parameter), _)| try_command(unit, command, parameter));
    let machine = finish(&(set_ioc(DISC, 600, 2) + &commands.concat()));
    assert_eq!(records(&machine, 0), cases.map(|(_, answer)| answer).concat());
}

#[test]
fn taking_ownership_forgets_transfers_and_reports() {
    let write = set_ioc(DISC, 0, 2) + &command(DISC, SEEK, 400) + &command(DISC, WRITE, 0);
    let read = set_ioc(LOCAL_ECHO_LINE, 600, 2) + &command(LOCAL_ECHO_LINE, terminal::READ, 0);
    let stop = command(LOCAL_ECHO_LINE, terminal::STOP, 0);
    let first = [write, read, stop, delay(10), await_report()].concat();
    let take = |subchannel| command(subchannel, TAKE_OWNERSHIP, 0);
    let second = [delay(2), take(DISC), take(LOCAL_ECHO_LINE), await_report()].concat();
    let mut machine = start_both([&first, &second]);
    assert_eq!(settle(&mut machine), [Event::InputWanted { terminal: 1 }]);
    assert_eq!((records(&machine, 0), records(&machine, 1)), (vec![], vec![]));
}

#[test]
fn the_io_level_stays_requested_and_reports_come_in_polling_order() {
    let handler = "IIO; STRP 0; LDX G+0,X7; STOR G+1,X7; LDI 1; ADM G+0; IXIT";
    let read = set_ioc(DISC, 600, 2) + &command(DISC, READ, 0);
    let write = set_ioc(LOCAL_ECHO_LINE, 0, 1) + &command(LOCAL_ECHO_LINE, terminal::WRITE, 0);
    let main = [read, delay(20), write, delay(1), set_mask(2)].concat();
    let machine = finish(&with_handler(&[level::IO], handler, &main));
    assert_eq!(words(&machine, 0, 0), [2, LOCAL_ECHO_LINE, DISC]);
}
