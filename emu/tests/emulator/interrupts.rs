//! Interrupts, traps, paging and the timer.

use taltc_emu::layout::{CLOCK, SIV, boot, env, level, map};
use taltc_emu::{Event, ProcessorState, Space};

use crate::rig::*;

const COUNT_AND_RETURN: &str = "LDI 1; ADM G+0; IXIT";

fn enable(level: u16) -> String {
    set_mask(0o100000 >> level)
}

#[test]
fn an_interrupt_saves_the_state_and_enters_its_handler() {
    let main = format!("{}; LDI 5; RDP; DISP", set_mask(0o377));
    let machine = finish(&with_handler(&[level::DISPATCHER], "BUN -1", &main));
    let [mask, s, p, saved_env, l, r0, r1] = words(&machine, 0, HANDLER_L - 4);
    assert_eq!([mask, s, l, r0, p], [0o377, boot::STACK, boot::STACK, 5, r1 + 1]);
    assert_eq!(saved_env, env::PRIVILEGED | env::SYSTEM_DATA | 1);
    let now = machine.registers(0);
    assert_eq!([now.l, now.s, now.mask, now.env], [HANDLER_L, HANDLER_L + 8, 0, 0o3407]);
    assert_eq!(words(&machine, 0, SIV + 4 * level::DISPATCHER + 3), [1]);
}

#[test]
fn a_masked_request_waits_and_rir_withdraws_it() {
    let on = enable(level::DISPATCHER);
    let off = set_mask(0);
    let main = format!("DISP; DISP; LOAD G+0; STOR G+1; {on}; {off}; DISP; LDI 15; RIR; {on}");
    let machine = finish(&with_handler(&[level::DISPATCHER], COUNT_AND_RETURN, &main));
    assert_eq!(words(&machine, 0, 0), [1, 0]);
}

#[test]
fn the_lowest_level_goes_first() {
    let main = format!("DISP; {} {}", delay(11), set_mask(0o377));
    // The dispatcher has no handler, so it halts the processor when its turn comes.
    let machine = finish(&with_handler(&[level::TIMER], COUNT_AND_RETURN, &main));
    assert_eq!((words(&machine, 0, 0), machine.state(0)), ([1], ProcessorState::Halted));
}

#[test]
fn an_idle_processor_keeps_time_and_executes_almost_nothing() {
    let machine = finish(&with_handler(&[level::TIMER], COUNT_AND_RETURN, &enable(level::TIMER)));
    let [ticks] = words(&machine, 0, 0);
    assert!((97..100).contains(&ticks), "{ticks}");
    let [_, _, high, low] = words(&machine, 0, CLOCK).map(u32::from);
    assert_eq!(high << 16 | low, 10_000 * u32::from(ticks));
    assert!(machine.instructions(0) < 500);
}

#[test]
fn an_endless_scan_is_interrupted() {
    // Physical page 4 is filled with ones, and then mapped as every page of user code.
    let ones = "LDLI 4; LDI 66; SMAP; LDI -1; LWP =2048; SWAS; \
                LWP =2049; LWP =2048; LWP =1023; MOVW %007";
    let everywhere = "LDLI 4; STOR G+10; LDI 11; LDI 10; LDI 63; MOVW %007; LDI 10; LDI 2; MAPS";
    let enter_system_code = "RDP; ADDI 7; RDE; ORLI 1; PUSH %722; LADR S-0; SETL; EXIT 3";
    let main = format!(
        "{ones}; {}; {enter_system_code}; {everywhere}; ZERD; SBU %060; HALT",
        enable(level::TIMER)
    );
    let machine = finish(&with_handler(&[level::TIMER], COUNT_AND_RETURN, &main));
    assert_eq!(machine.state(0), ProcessorState::Running);
    assert!(words::<1>(&machine, 0, 0)[0] > 90);
}

#[test]
fn a_page_fault_restarts_the_instruction() {
    let parameter = SIV + 4 * level::PAGE_FAULT + 3;
    let map_page_5 = format!("LDLI 5; LWP ={parameter}; LWAS; SMAP; {COUNT_AND_RETURN}");
    let main = format!("{} LWP =2047; LDI 10; LDI 2; MOVW %007; LDI 66; RMAP", store(10, &[7, 8]));
    let machine = finish(&with_handler(&[level::PAGE_FAULT], &map_page_5, &main));
    assert_eq!(words(&machine, 0, 2047), [7, 8]);
    assert_eq!((words(&machine, 0, 0), machine.peek_physical(0, 5 * 1024)), ([1], 8));
    assert_eq!(machine.registers(0).r[0], 5 << map::PAGE_SHIFT | map::REFERENCED | map::DIRTY);
    assert_eq!(machine.peek(0, Space::SystemData, 3072), None);
}

#[test]
fn whole_maps_are_loaded_and_stored() {
    let machine = finish("LDI 100; LDI 2; UMPS; LDI 100; LDI 0; MAPS");
    assert_eq!(words(&machine, 0, 100), [2 << 8 | map::REFERENCED, 3 << 8, map::ABSENT]);
    assert_eq!(machine.peek(0, Space::UserData, 0), Some(0o100000 + 100));
}

#[test]
fn memory_that_is_not_installed_is_an_uncorrectable_error() {
    let main = "LDLI 32; LDI 66; SMAP; LWP =2048; LWAS";
    let machine = finish(&with_handler(&[level::UNCORRECTABLE_MEMORY], "BUN -1", main));
    assert_eq!(words(&machine, 0, SIV + 4 * level::UNCORRECTABLE_MEMORY + 3), [66]);
}

#[test]
fn a_processor_halts_when_told_to_or_when_it_cannot_take_a_trap() {
    let no_marker = store(SIV + 4 * level::BREAKPOINT, &[5000, 0, 1]) + "LDI 77; BPT";
    for program in ["LDI 77; HALT", "LDI 77; BPT", &no_marker] {
        let mut machine = start(program);
        assert_eq!(settle(&mut machine), [Event::Halted { cpu: 0, lamps: 77 }]);
        assert_eq!(machine.state(0), ProcessorState::Halted);
    }
}
