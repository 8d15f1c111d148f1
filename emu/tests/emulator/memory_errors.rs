//! Damaged words and map entries, as programs meet them.

use taltc_emu::layout::level::{BUS_X, CORRECTABLE_MEMORY, MAP_PARITY, UNCORRECTABLE_MEMORY};
use taltc_emu::layout::{BRT, BUS_ERRORS, CLOCK, CORRECTED_ADDRESS, SIV, UNCORRECTABLE_ADDRESS};
use taltc_emu::{Machine, MemoryKind, ProcessorState};

use crate::rig::*;

const COUNT_AND_RETURN: &str = "LDI 1; ADM G+0; IXIT";
const COUNT_AND_WAIT: &str = "LDI 1; ADM G+0; BUN -1";

/// Each reads word 20, which holds 1234 and is what word 1 points to.
const READERS: [&str; 9] = [
    "LOAD G+20",
    "LOAD G+1,I",
    "LDD G+19",
    "LDI 41; LBA",
    "LDI 0; ADM G+20",
    "LDI 4; LDI 40; SBA",
    "LDI 50; LDI 15; LDI 10; MOVW %007",
    "LDI 100; LDI 31; LDI 20; MOVB %007",
    "LDI 21; SETS; POP %722",
];

fn struck(kind: MemoryKind, faults: &str, level: u16, handler: &str, main: &str) -> Machine {
    let setup = store(20, &[1234]) + &store(1, &[20]) + &set_mask(0o100);
    let program = with_handler(&[level], handler, &format!("{setup}; {AWAIT_SWITCHES} {main}"));
    let mut config = config([&program, "NOP"]);
    config.processors[0].memory = kind;
    let mut machine = Machine::new(config).expect("the rig is valid");
    machine.cold_load(0, DISC);
    strike_and_release(&mut machine, faults);
    assert_eq!(machine.state(0), ProcessorState::Running, "{main}");
    machine
}

fn semiconductor(faults: &str, level: u16, handler: &str, main: &str) -> Machine {
    struck(MemoryKind::Semiconductor, faults, level, handler, main)
}

#[test]
fn one_wrong_bit_is_corrected_and_reported_once() {
    for reader in READERS {
        let main = format!("{reader}; STRP 7; {reader}; LOAD G+20; STOR G+2");
        let machine = semiconductor("flip cpu 0 1 20", CORRECTABLE_MEMORY, COUNT_AND_RETURN, &main);
        assert_eq!(words(&machine, 0, 0), [1, 20, 1234], "{reader}");
        assert_eq!(words(&machine, 0, CORRECTED_ADDRESS), [0, 20]);
    }
}

#[test]
fn two_wrong_bits_or_one_in_core_stop_the_instruction() {
    let errors =
        [(MemoryKind::Semiconductor, "flip cpu 0 2 20"), (MemoryKind::Core, "flip cpu 0 1 20")];
    for (kind, fault) in errors {
        for reader in READERS {
            let main = format!("{reader}; LDI 1; STOR G+2");
            let machine = struck(kind, fault, UNCORRECTABLE_MEMORY, COUNT_AND_WAIT, &main);
            assert_eq!(words(&machine, 0, 0), [1, 20, 0], "{reader}");
            assert_eq!(words(&machine, 0, UNCORRECTABLE_ADDRESS), [0, 20]);
            assert_eq!(words(&machine, 0, SIV + 4 * UNCORRECTABLE_MEMORY + 3), [64]);
        }
    }
}

#[test]
fn neighbours_are_unharmed_and_a_store_makes_a_word_sound() {
    let writers = [
        "ZERD; STOR G+20",
        "ZERD; STD G+19",
        "LDI 15; LDI 50; LDI 10; MOVW %007",
        "LDI 19; SETS; ZERD; PUSH %711",
    ];
    for writer in writers {
        let main = format!("LDD G+18; LOAD G+21; STRP 7; {writer}; LDI 7; ADM G+20");
        let machine = semiconductor("flip cpu 0 2 20", UNCORRECTABLE_MEMORY, COUNT_AND_WAIT, &main);
        assert_eq!((words(&machine, 0, 0), words(&machine, 0, 20)), ([0], [7]), "{writer}");
    }
}

#[test]
fn an_instruction_starts_again_once_its_word_is_replaced() {
    let handler = format!("LDI 9; STOR G+20; {COUNT_AND_RETURN}");
    let main = "LDI 1; ADM G+20";
    let machine = semiconductor("flip cpu 0 2 20", UNCORRECTABLE_MEMORY, &handler, main);
    assert_eq!((words(&machine, 0, 0), words(&machine, 0, 20)), ([1], [10]));
}

#[test]
fn a_flip_with_no_address_strikes_the_next_instruction() {
    let machine = semiconductor("flip cpu 0 2", UNCORRECTABLE_MEMORY, COUNT_AND_WAIT, "NOP");
    let [saved_p] = words(&machine, 0, HANDLER_L - 2);
    assert_eq!(words(&machine, 0, UNCORRECTABLE_ADDRESS), [0, 2048 + saved_p]);

    let main = "LDI 5; STOR G+2";
    let machine = semiconductor("flip cpu 0 1", CORRECTABLE_MEMORY, COUNT_AND_RETURN, main);
    assert_eq!(words(&machine, 0, 0), [1, 20, 5]);
    assert_eq!(words(&machine, 0, SIV + 4 * CORRECTABLE_MEMORY + 3), [2]);
}

#[test]
fn a_damaged_instruction_is_met_in_the_middle_of_a_stretch() {
    let mut machine = start(&format!("{AWAIT_SWITCHES} LDI 5; STOR G+0; LDI 6; STOR G+0"));
    strike_and_release(&mut machine, "flip cpu 0 2 2052");
    assert_eq!((words(&machine, 0, 0), machine.state(0)), ([5], ProcessorState::Halted));
}

#[test]
fn send_checks_what_it_reads() {
    let main = set_brt(0, 0, 300, 15) + &send(10, 0, 0, 10, 15);
    let machine = semiconductor("flip cpu 0 2 20", UNCORRECTABLE_MEMORY, COUNT_AND_WAIT, &main);
    assert_eq!((words(&machine, 0, 0), words(&machine, 0, 310)), ([1], [0]));
}

#[test]
fn bad_map_parity_traps_until_the_entry_is_set_again() {
    let handler = format!("LDLI 5; LDI 66; SMAP; {COUNT_AND_RETURN}");
    for user in ["LWP =2048; LWAS", "LDI 66; RMAP", "LDI 100; LDI 1; UMPS"] {
        let main = format!("{user}; {user}; LDI 5; STOR G+2");
        let machine = semiconductor("flip map 0 66", MAP_PARITY, &handler, &main);
        assert_eq!(words(&machine, 0, 0), [1, 20, 5], "{user}");
        assert_eq!(words(&machine, 0, SIV + 4 * MAP_PARITY + 3), [66]);
    }
}

#[test]
fn a_word_that_the_microprogram_needs_is_corrected_or_halts_the_processor() {
    let receiver = set_brt(0, 1, 300, 1) + &set_mask(0o120);
    let receiver = with_handler(&[BUS_X, CORRECTABLE_MEMORY], "IXIT", &receiver);
    let sender = AWAIT_SWITCHES.to_owned() + &send(10, 0, 0, 10, 1);
    let mut waiting = start_both([&receiver, &sender]);
    waiting.set_switches(1, 0);
    run_for(&mut waiting, "50ms");
    waiting.set_switches(1, 1);
    for address in [CLOCK + 3, BRT + 2, BUS_ERRORS, SIV + 4 * BUS_X, SIV + 4 * BUS_X + 3] {
        let [corrected, damaged] = [1, 2].map(|bits| {
            let mut machine = waiting.clone();
            strike(&mut machine, &format!("noise bus x 100; flip cpu 0 {bits} {address}"));
            run_for(&mut machine, "20ms");
            machine
        });
        assert_eq!(words(&corrected, 0, CORRECTED_ADDRESS), [0, address]);
        let states = [corrected.state(0), damaged.state(0)];
        assert_eq!(states, [ProcessorState::Running, ProcessorState::Halted], "{address}");
    }
}
