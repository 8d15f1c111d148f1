//! Outages, brownouts, supplies, batteries and fans.

use taltc_emu::layout::{SIV, level};
use taltc_emu::{Config, Machine, MemoryKind};

use crate::rig::*;

/// Counts warnings in word 0 and power-ons in word 1. While its registers hold what it left in
/// them, it counts ticks in word 2.
fn survivor() -> String {
    let vector = |level: u16, l, p| store(SIV + 4 * level, &[l, 0, p]);
    let handlers = "LDI 1; ADM G+0; BUN -1; \
                    LDI 1; ADM G+1; LDI 200; SETL; IXIT; \
                    LDRA 0; CMPI 77; BNEQ +2; LDI 1; ADM G+2; IXIT";
    let vectors = [
        vector(level::POWER_FAIL, 200, 1),
        vector(level::POWER_ON, 220, 4),
        vector(level::TIMER, 240, 9),
    ];
    format!("BUN main; {handlers}; main: {} {}; LDI 77", vectors.concat(), set_mask(0o204))
}

fn running(change: impl FnOnce(&mut Config)) -> Machine {
    let mut config = config([&survivor(); 2].map(String::as_str));
    change(&mut config);
    let mut machine = Machine::new(config).expect("the rig is valid");
    machine.cold_load(0, DISC);
    machine.cold_load(1, SECOND_DISC);
    settle(&mut machine);
    machine
}

fn after(machine: &mut Machine, time: &str) -> String {
    run_for(machine, time);
    condition_of(machine, "cpu 0")
}

#[test]
fn short_outages_and_mild_brownouts_go_unnoticed() {
    for fault in ["outage 30ms", "brownout 20 1m", "brownout 60 60ms", "fail fan 2"] {
        let mut machine = running(|_| {});
        strike(&mut machine, fault);
        assert_eq!((after(&mut machine, "3m"), words(&machine, 0, 0)), ("up".into(), [0, 0]));
    }
}

#[test]
fn the_warning_comes_with_five_milliseconds_left() {
    for (fault, quiet) in [("outage 1s", "29.9ms"), ("brownout 30 1s", "239.9ms")] {
        let mut machine = running(|_| {});
        strike(&mut machine, fault);
        run_for(&mut machine, quiet);
        assert_eq!(words(&machine, 0, 0), [0]);
        run_for(&mut machine, "0.15ms");
        assert_eq!(words(&machine, 0, 0), [1]);
        assert_eq!(["4.9ms", "0.1ms"].map(|it| after(&mut machine, it)), ["up", "unpowered"]);
    }
}

#[test]
fn a_program_resumes_with_its_registers_after_an_outage() {
    for fault in ["outage 31ms", "outage 1s", "outage 1s cpu 0"] {
        let mut machine = running(|_| {});
        strike(&mut machine, fault);
        run_for(&mut machine, "1.005s");
        let [warnings, power_ons, ticks] = words(&machine, 0, 0);
        run_for(&mut machine, "100ms");
        assert_eq!([warnings, power_ons, words::<1>(&machine, 0, 2)[0] - ticks], [1, 1, 10]);
        assert_eq!(words(&machine, 1, 0), [u16::from(!fault.contains("cpu"))]);
    }
}

#[test]
fn the_clock_stands_still_without_power() {
    let handler = "RCLK; PUSH %730; BUN -1";
    let on = store(SIV + 4 * level::POWER_ON, &[220, 0, 1]) + &set_mask(0o200);
    let mut machine = start(&with_handler(&[level::POWER_FAIL], handler, &on));
    run_for(&mut machine, "33ms");
    strike(&mut machine, "outage 500ms");
    settle(&mut machine);
    let ([warned], [resumed]) = (words(&machine, 0, HANDLER_L + 9), words(&machine, 0, 229));
    assert!((1..=5100).contains(&resumed.wrapping_sub(warned)), "{warned} {resumed}");
}

#[test]
fn memory_lasts_as_long_as_its_battery() {
    let outcome = |memory, pages, battery, time: &str| {
        let mut machine = running(|config| {
            (config.processors[0].memory, config.processors[0].memory_pages) = (memory, pages);
            config.supplies[0].battery = battery;
        });
        strike(&mut machine, &format!("outage {time}"));
        run_for(&mut machine, time);
        after(&mut machine, "1s")
    };
    for (pages, kept, lost) in [(32, "240m", "241m"), (256, "90m", "91m")] {
        let outcomes = [kept, lost].map(|it| outcome(MemoryKind::Semiconductor, pages, true, it));
        assert_eq!(outcomes, ["up", "unloaded"]);
    }
    assert_eq!(outcome(MemoryKind::Semiconductor, 32, false, "40ms"), "unloaded");
    assert_eq!(outcome(MemoryKind::Core, 32, false, "100h"), "up");
}

#[test]
fn controllers_and_buses_need_only_one_of_their_supplies() {
    let mut machine = running(|_| {});
    let mut conditions = |fault| {
        strike(&mut machine, fault);
        ["supply 1", "cpu 1", "controller async", "bus y"].map(|it| condition_of(&machine, it))
    };
    assert_eq!(conditions("fail supply 1"), ["failed", "unpowered", "up", "up"]);
    assert_eq!(conditions("fail supply 0"), ["failed", "unpowered", "unpowered", "unpowered"]);
    assert_eq!(conditions("repair supply 1"), ["up", "unloaded", "up", "up"]);
    assert_eq!(conditions("slot async off"), ["up", "unloaded", "unpowered", "up"]);
    assert_eq!(conditions("slot async on"), ["up", "unloaded", "up", "up"]);
}

#[test]
fn two_failed_fans_shut_down_their_own_cabinet() {
    let mut machine = running(|config| config.supplies[1].cabinet = 1);
    strike(&mut machine, "fail fan 0; fail fan 3; fail fan 4");
    assert_eq!(["119s", "2s"].map(|it| after(&mut machine, it)), ["up", "unpowered"]);
    assert_eq!(condition_of(&machine, "cpu 1"), "up");
    strike(&mut machine, "repair fan 3");
    assert_eq!(after(&mut machine, "1s"), "unloaded");
}

#[test]
fn three_failed_fans_overheat_a_cabinet_in_a_minute() {
    let mut machine = running(|_| {});
    strike(&mut machine, "fail fan 0; fail fan 1; fail fan 2");
    assert_eq!(["59s", "2s"].map(|it| after(&mut machine, it)), ["up", "unpowered"]);
    strike(&mut machine, "repair fan 0");
    assert_eq!(after(&mut machine, "1s"), "unpowered");
    strike(&mut machine, "repair fan 1");
    assert_eq!(after(&mut machine, "1s"), "unloaded");
}

#[test]
fn a_halted_processor_stays_halted_for_as_long_as_its_memory_lasts() {
    let mut machine = finish(&with_handler(&[level::POWER_ON], "BUN -1", "HALT"));
    strike(&mut machine, "outage 1s");
    assert_eq!(["0.5s", "1s"].map(|it| after(&mut machine, it)), ["unpowered", "halted"]);
    strike(&mut machine, "outage 5h");
    assert_eq!(after(&mut machine, "6h"), "unloaded");
}

#[test]
fn only_core_keeps_its_contents_when_its_supply_fails() {
    for (memory, kept) in [(MemoryKind::Core, 1234), (MemoryKind::Semiconductor, 0)] {
        let mut config = config([&store(20, &[1234]), "NOP"]);
        config.processors[0].memory = memory;
        let mut machine = load(config);
        settle(&mut machine);
        strike(&mut machine, "fail supply 0; repair supply 0");
        assert_eq!(after(&mut machine, "1s"), "unloaded");
        assert_eq!(machine.peek_physical(0, 20), kept);
    }
}
