//! SEND, the BRT, and loading over a bus.

use taltc_emu::layout::{BRT, BUS_ERRORS, LOAD_SOURCE, SIV, boot, level};
use taltc_emu::{Config, Event, Machine, ProcessorState};

use crate::rig::*;

#[test]
fn messages_cross_both_ways_on_both_buses() {
    let program = |other: u16| {
        let main = [
            store(10, &[100 + other]),
            store(49, &[200 + other]),
            set_brt(1 - other, other, 300, 40),
            send(1000, other, other, 10, 40),
            set_mask(0o30),
        ];
        with_handler(&[level::BUS_X, level::BUS_Y], "LDI 1; ADM G+0; IXIT", &main.concat())
    };
    let mut machine = start_both([&program(1), &program(0)]);
    settle(&mut machine);
    for (cpu, number) in [(0, 0), (1, 1)] {
        let (bus, sender) = (number, 1 - number);
        assert_eq!(records(&machine, cpu), [CCE]);
        assert_eq!(words(&machine, cpu, 0), [1]);
        assert_eq!(words(&machine, cpu, 300), [100 + number]);
        assert_eq!(words(&machine, cpu, 339), [200 + number, 0]);
        assert_eq!(words(&machine, cpu, BRT + 32 * bus + 2 * sender), [340, 0]);
        let parameter = SIV + 4 * (level::BUS_X + bus) + 3;
        assert_eq!(words(&machine, cpu, parameter), [0o100000 >> sender]);
    }
}

#[test]
fn the_last_packet_is_padded_and_what_exceeds_the_count_is_dropped() {
    let fill = store(10, &[1, 2, 3]) + &store(300, &[9; 4]) + &store(400, &[9; 4]);
    let padded = set_brt(0, 0, 300, 20) + &send(0, 0, 0, 10, 2);
    let cut = set_brt(1, 0, 400, 2) + &send(0, 1, 0, 10, 3);
    let machine = finish(&(fill + &padded + &cut));
    assert_eq!(records(&machine, 0), [CCE, CCE]);
    assert_eq!((words(&machine, 0, 300), words(&machine, 0, BRT)), ([1, 2, 0, 0], [315, 5]));
    assert_eq!(words(&machine, 0, 400), [1, 2, 9, 9]);
}

#[test]
fn a_sender_waits_for_the_receiver_and_not_much_longer() {
    let sender = send(5000, 0, 1, 10, 1) + "RCLK; STOR G+0";
    let receiver = format!("{} {} RCLK; STOR G+0", delay(3), set_brt(0, 0, 300, 1));
    let mut machine = start_both([&sender, &receiver]);
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [CCE]);
    let ([sent], [ready]) = (words(&machine, 0, 0), words(&machine, 1, 0));
    assert!(ready > 3000 && sent.abs_diff(ready) < 520, "{sent} {ready}");
}

#[test]
fn a_timeout_outlasts_interrupts_whose_handlers_send() {
    let handler = format!("{} SEND; LDI 1; ADM G+0; IXIT", push(&[3, 0, 1, 10, 1]));
    let main = format!("{}; {} RCLK; STOR G+1", set_mask(4), send(4500, 0, 1, 10, 1));
    let mut machine = start_both([&with_handler(&[level::TIMER], &handler, &main), "NOP"]);
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [CCL]);
    let [ticks, microseconds] = words(&machine, 0, 0);
    assert!(ticks > 90 && (45_000..46_000).contains(&microseconds), "{microseconds}");
}

#[test]
fn a_send_to_a_halted_or_missing_processor_times_out() {
    let sender = delay(1) + &send(10, 0, 1, 10, 1) + &send(10, 0, 200, 10, 1);
    let mut machine = start_both([&sender, &(set_brt(0, 0, 300, 1) + "HALT")]);
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [CCL, CCL]);
}

#[test]
fn a_send_from_an_absent_page_is_a_page_fault() {
    let main = set_brt(0, 0, 300, 100) + &send(10, 0, 0, 2048 - 20, 40);
    let machine = finish(&with_handler(&[level::PAGE_FAULT], "BUN -1", &main));
    assert_eq!(words(&machine, 0, HANDLER_L + 1), [10, 0, 0, 2048 - 5, 25]);
}

#[test]
fn only_a_whole_boot_block_loads_a_processor() {
    let halt_if_second = "RCPU; BAZ +2; LDI 42; HALT";
    let code_as_data = "LDLI 2; LDI 66; SMAP; LDLI 3; LDI 67; SMAP";
    let sends = send(10, 1, 1, 2048, 100) + &send(10, 1, 1, 2048, 2048);
    let mut machine = start(&format!("{halt_if_second}; {code_as_data}; {sends}"));
    assert_eq!(machine.state(1), ProcessorState::Unloaded);
    assert_eq!(settle(&mut machine), [Event::Halted { cpu: 1, lamps: 42 }]);
    assert_eq!(records(&machine, 0), [CCL, CCE]);
    assert_eq!(words(&machine, 1, LOAD_SOURCE), [boot::FROM_BUS + 16]);
}

#[test]
fn a_send_times_out_on_a_failed_bus_or_to_a_failed_processor() {
    let sender = format!("{AWAIT_SWITCHES} {} {}", send(10, 0, 1, 10, 1), send(10, 1, 1, 10, 1));
    let receiver = set_brt(0, 0, 300, 1) + &set_brt(1, 0, 300, 1);
    let outcomes = [
        ("fail bus x", [CCL, CCE]),
        ("fail bus y; fail bus x; repair bus x", [CCE, CCL]),
        ("fail cpu 1", [CCL, CCL]),
        ("fail supply 1", [CCL, CCL]),
    ];
    for (faults, expected) in outcomes {
        let mut machine = start_both([&sender, &receiver]);
        strike_and_release(&mut machine, faults);
        assert_eq!(records(&machine, 0), expected, "{faults}");
    }
}

#[test]
fn a_sender_that_fails_does_not_hold_the_bus() {
    let endless =
        format!("again: {} {} SEND; BUN again", set_brt(0, 1, 300, 600), push(&[9, 0, 1, 10, 600]));
    let other = format!("{AWAIT_SWITCHES} {} {}", set_brt(0, 0, 300, 30), send(0, 0, 0, 10, 30));
    let mut machine = start_both([&other, &endless]);
    strike_and_release(&mut machine, "fail cpu 1");
    assert_eq!(records(&machine, 0), [CCE]);
}

#[test]
fn noise_spoils_its_share_of_packets_and_the_receiver_is_told() {
    let sender = AWAIT_SWITCHES.to_owned() + &send(10, 0, 1, 10, 15) + &send(10, 1, 1, 10, 600);
    let receiver = set_brt(0, 0, 10, 15) + &set_brt(1, 0, 30, 600);
    let received = |seed| {
        let programs = [sender.as_str(), &receiver];
        let mut machine = Machine::new(Config { seed, ..config(programs) }).expect("a valid rig");
        machine.cold_load(0, DISC);
        machine.cold_load(1, SECOND_DISC);
        strike_and_release(&mut machine, "noise bus y 50");
        assert_eq!(records(&machine, 0), [CCE, CCE]);
        assert_eq!(words(&machine, 1, BUS_ERRORS), [0, 0o100000]);
        let (sent, received) = (words::<600>(&machine, 0, 10), words::<600>(&machine, 1, 30));
        let spoiled = sent.iter().zip(received).filter(|&(&sent, received)| sent != received);
        assert!((10..30).contains(&spoiled.count()));
        received
    };
    assert_eq!(received(1), received(1));
    assert_ne!(received(1), received(2));
}

#[test]
fn a_load_over_a_noisy_bus_arrives_intact() {
    let code_as_data = "LDLI 2; LDI 66; SMAP; LDLI 3; LDI 67; SMAP";
    let load = send(100, 0, 1, 2048, 2048);
    let mut machine = start(&format!("RCPU; BAZ +1; BUN -1; {code_as_data}; {load}"));
    strike(&mut machine, "noise bus x 30");
    settle(&mut machine);
    assert_eq!(machine.state(1), ProcessorState::Running);
    assert!((2048..4096).all(|at| machine.peek_physical(0, at) == machine.peek_physical(1, at)));
}
