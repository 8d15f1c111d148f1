//! Ports, polling, and the failure and power of controllers.

use taltc_emu::layout::channel_error::WATCHDOG;
use taltc_emu::layout::controller::*;
use taltc_emu::layout::{disc, terminal};
use taltc_emu::{Event, Machine};

use crate::rig::*;

#[test]
fn a_disabled_port_is_silent_but_keeps_its_ownership() {
    let first = [
        try_command(DISC, DISABLE_PORT, 0),
        try_command(DISC, SENSE, 0),
        delay(40),
        try_command(DISC, TAKE_OWNERSHIP, 0),
        try_command(DISC, SENSE, 0),
    ];
    let second = delay(20) + &try_command(DISC, SENSE, 0);
    let mut machine = start_both([&first.concat(), &second]);
    settle(&mut machine);
    let accepted = [0, 0, CCE];
    assert_eq!(records(&machine, 0), [accepted, [0, WATCHDOG, CCL], accepted, accepted].concat());
    assert_eq!(records(&machine, 1), [NOT_OWNER, 0, CCG]);
}

#[test]
fn a_broken_path_is_silent_and_its_transfer_never_ends() {
    for fault in ["fail channel 0", "fail port async 0", "fail controller async", "slot async off"]
    {
        let program = [
            &set_ioc(LOCAL_ECHO_LINE, 600, 2),
            &command(LOCAL_ECHO_LINE, terminal::READ, 0),
            AWAIT_SWITCHES,
            &try_command(LOCAL_ECHO_LINE, SENSE, 0),
            &await_report(),
        ];
        let mut machine = start(&program.concat());
        strike_and_release(&mut machine, fault);
        machine.type_in(1, b"a\n");
        settle(&mut machine);
        assert_eq!(records(&machine, 0), [0, WATCHDOG, CCL], "{fault}");
        assert_eq!(machine.typed_ahead(1), 2, "{fault}");
    }
}

#[test]
fn the_other_port_works_when_one_has_failed() {
    let second = delay(100) + &command(DISC, TAKE_OWNERSHIP, 0) + &transfer(disc::READ, 5, 600, 2);
    let mut machine = start_both(["NOP", &second]);
    run_for(&mut machine, "50ms");
    strike(&mut machine, "fail port disc-a 0");
    settle(&mut machine);
    assert_eq!((records(&machine, 1), words(&machine, 1, 300)), (vec![DISC, 0, 0, CCE], [5]));
}

#[test]
fn power_on_interrupts_the_first_processor_that_can_hear_it() {
    let cases = [
        ("slot async off; slot async on", 0),
        ("fail controller async; repair controller async", 0),
        ("fail port async 0; slot async off; slot async on", 1),
    ];
    for (faults, cpu) in cases {
        let mut machine = start_both([&await_report(), &await_report()]);
        run_for(&mut machine, "50ms");
        strike(&mut machine, "repair controller disc-a");
        strike(&mut machine, faults);
        run_for(&mut machine, "1ms");
        assert_eq!(records(&machine, cpu), [REMOTE_ECHO_LINE, POWER_ON, 0, CCE], "{faults}");
        assert_eq!(records(&machine, 1 - cpu), [], "{faults}");
    }
}

#[test]
fn rank_comes_before_position() {
    let write = set_ioc(LOCAL_ECHO_LINE, 0, 1) + &command(LOCAL_ECHO_LINE, terminal::WRITE, 0);
    let read = set_ioc(DISC, 600, 2) + &command(DISC, disc::READ, 0);
    let mut config = config([&[write, read, delay(30), await_report()].concat(), "NOP"]);
    config.controllers[2].ports[0].rank = 1;
    let mut machine = load(config);
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [DISC, 0, 0, CCE]);
}

#[test]
fn a_cold_load_needs_a_path_and_a_ready_drive() {
    for (fault, lamps) in [("fail port disc-a 0", NO_UNIT), ("fail drive drive-0", NOT_READY)] {
        let mut machine = Machine::new(config(["NOP", "NOP"])).expect("the rig is valid");
        strike(&mut machine, fault);
        machine.cold_load(0, DISC);
        assert_eq!(settle(&mut machine), [Event::Halted { cpu: 0, lamps }]);
    }
}

#[test]
fn a_cold_load_halts_if_its_path_breaks_meanwhile() {
    for fault in
        ["fail channel 0", "fail port disc-a 0", "fail controller disc-a", "slot disc-a off"]
    {
        let mut machine = start("NOP");
        run_for(&mut machine, "1ms");
        strike(&mut machine, fault);
        assert_eq!(settle(&mut machine), [Event::Halted { cpu: 0, lamps: NO_UNIT }], "{fault}");
    }
}

#[test]
fn a_cold_load_can_be_started_again_and_needs_no_other_path() {
    let mut machine = start("NOP");
    machine.cold_load(0, DISC);
    strike(&mut machine, "fail channel 1; fail port disc-a 1; fail controller disc-b");
    assert_eq!((settle(&mut machine), condition_of(&machine, "cpu 0")), (vec![], "up".into()));
}
