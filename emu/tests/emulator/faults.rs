//! The words for faults, their checking, and the status of parts.

use taltc_emu::{Fault, Machine, Part};

use crate::rig::*;

#[test]
fn every_fault_is_written_as_it_is_read() {
    let actions = "fail cpu 1; repair bus y; fail channel 0; fail controller disc-a; \
        fail port async 1; repair drive drive-0; fail supply 1; fail fan 3; noise bus x 30; \
        flip cpu 0 2; flip cpu 1 1 32767; flip map 0 255; burst drive drive-1 11; \
        burst drive drive-1 40 7; outage 10m; outage 200ms cpu 1; brownout 15 1.5s; \
        slot async off; slot async on";
    let machine = start("NOP");
    for text in actions.split("; ") {
        let fault: Fault = text.to_uppercase().parse().expect(text);
        assert_eq!((fault.to_string().as_str(), machine.check(&fault)), (text, Ok(())));
    }
    assert_eq!(" fan  %17 ".parse(), Ok(Part::Fan(15)));
}

#[test]
fn a_wrong_fault_is_explained() {
    let refusals = [
        ("fail bus z", "expected x or y, not \"z\""),
        ("fail cpu", "expected a processor's number, but the action ends there"),
        ("fail cpu 1 2", "expected nothing more, not \"2\""),
        ("flip map 0 256", "expected a selector below 256, not \"256\""),
        ("outage 1s fan 1", "expected cpu, not \"fan\""),
        ("fail cpu 2", "this system has no cpu 2"),
        ("fail fan 4", "this system has no fan 4"),
        ("fail port async 2", "this system has no port async 2"),
        ("slot tape on", "this system has no controller tape"),
        ("noise bus x 101", "the percentage must be 0 to 100, not 101"),
        ("flip cpu 0 23", "the number of bits must be 1 to 22, not 23"),
        ("flip cpu 0 1 32768", "the address must be 0 to 32767, not 32768"),
    ];
    let mut machine = start("NOP");
    for (text, expected) in refusals {
        let outcome = match text.parse() {
            Ok(fault) => machine.inject(&fault).map_err(|error| error.to_string()),
            Err(error) => Err(error.to_string()),
        };
        assert_eq!(outcome, Err(expected.to_owned()));
    }
}

#[test]
fn a_failed_processor_does_nothing_and_a_repaired_one_is_unloaded() {
    let mut machine = start("LDI 1; STOR G+0; BUN -3");
    run_for(&mut machine, "50ms");
    strike(&mut machine, "repair cpu 0");
    assert_eq!(["cpu 0", "cpu 1"].map(|it| condition_of(&machine, it)), ["up", "unloaded"]);

    strike(&mut machine, "fail cpu 0");
    let instructions = machine.instructions(0);
    machine.cold_load(0, DISC);
    settle(&mut machine);
    assert_eq!(condition_of(&machine, "cpu 0"), "failed");
    assert_eq!(machine.instructions(0), instructions);

    strike(&mut machine, "repair cpu 0");
    assert_eq!(condition_of(&machine, "cpu 0"), "unloaded");
    assert_eq!(machine.peek_physical(0, 0), 0);
}

#[test]
fn a_cold_load_does_not_revive_a_processor_that_fails_meanwhile() {
    let mut machine = start("NOP");
    strike(&mut machine, "fail cpu 0");
    settle(&mut machine);
    assert_eq!(condition_of(&machine, "cpu 0"), "failed");
}

#[test]
fn usage_counts_work_and_not_waiting() {
    let machine = finish(&(delay(10) + &set_brt(1, 0, 300, 45) + &send(10, 1, 0, 10, 45)));
    let busy = |part| machine.usage().into_iter().find(|it| it.0 == part).expect("metered").1;
    assert!((10 * MILLISECOND..14 * MILLISECOND).contains(&busy(Part::Cpu(0))));
    assert_eq!([Part::Cpu(1), Part::Bus(0), Part::Bus(1)].map(busy), [0, 0, 3 * 24]);
}

#[test]
fn impossible_power_wiring_is_refused() {
    let refusal = |change: fn(&mut taltc_emu::Config)| {
        let mut config = config(["NOP"; 2]);
        change(&mut config);
        Machine::new(config).err().expect("a refusal").to_string()
    };
    assert_eq!(refusal(|it| it.supplies.truncate(1)), "processor 1 has no supply");
    assert_eq!(
        refusal(|it| it.supplies.resize(5, it.supplies[0])),
        "supply 4 needs a cabinet below 16 with at most 4 supplies"
    );
    assert_eq!(
        refusal(|it| it.bus_supplies[1][1] = 2),
        "bus y draws on supply 2, which does not exist"
    );
}
