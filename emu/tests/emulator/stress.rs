//! Printers, buffer stress and overruns.

use taltc_emu::layout::controller::{BUSY, OVERRUN, TAKE_OWNERSHIP, UNITS};
use taltc_emu::layout::{disc, printer, terminal};
use taltc_emu::stress::{IMMUNE, plan};
use taltc_emu::{Config, ControllerConfig, ControllerKind, Echo, Event};
use taltc_emu::{Port, PrinterConfig, TerminalConfig};

use crate::rig::*;

/// The first controller added to the rig's, and its first subchannel.
const ADDED: usize = 3;
const FIRST: u16 = 32;

/// Adds `count` devices, eight to a controller, on the subchannels from [`FIRST`] on.
fn with_devices(program: &str, kind: ControllerKind, count: u8) -> Config {
    let mut config = config([program, "NOP"]);
    for device in 0..count {
        let (number, unit) = (FIRST as u8 / UNITS + device / UNITS, device % UNITS);
        if unit == 0 {
            config.controllers.push(ControllerConfig {
                name: format!("added-{number}"),
                kind,
                ports: [0, 1].map(|cpu| Port {
                    cpu,
                    number,
                    rank: number / 16,
                    position: number % 16,
                }),
                supplies: [0, 1],
                threshold: None,
            });
        }
        let controller = config.controllers.len() - 1;
        match kind {
            ControllerKind::Printer => config.printers.push(PrinterConfig { controller, unit }),
            _ => config.terminals.push(TerminalConfig { controller, unit, echo: Echo::Local }),
        }
    }
    config
}

/// Gives a command to each of `count` devices. They share one buffer.
fn command_all(count: u8, operation: u16, byte_address: u16, bytes: u16) -> String {
    let ioc = taltc_emu::layout::IOC;
    format!(
        "LDI {FIRST}; STOR G+0; again: LWP ={byte_address}; LOAD G+0; LLS 1; LWP ={ioc}; LADD; SWAS; \
         LWP ={bytes}; LOAD G+0; LLS 1; LWP ={}; LADD; SWAS; \
         LDI 0; LDLI {operation}; LOAD G+0; LOR; EIO; STRP 7; \
         LDI 1; ADM G+0; LOAD G+0; LWP ={}; ICMP; BNEQ again;",
        ioc + 1,
        FIRST + u16::from(count),
    )
}

#[test]
fn a_printer_prints_a_record_and_then_interrupts() {
    let text = store(10, &taltc_asm::to_words(b"ab\ncd\n"));
    let write = set_ioc(FIRST, 20, 6) + &command(FIRST, printer::WRITE, 0);
    let program = [text, write, try_command(FIRST, printer::WRITE, 0), await_report()].concat();
    let mut machine = load(with_devices(&program, ControllerKind::Printer, 1));
    let printed = Event::Printed { printer: 0, bytes: b"ab\ncd\n".into() };
    assert_eq!(machine.run(1000 * MILLISECOND), Some(printed));
    assert!((120..145).contains(&(machine.now() / MILLISECOND)));
    run_for(&mut machine, "1ms");
    assert_eq!(records(&machine, 0), [BUSY, 0, CCG, FIRST, 0, 0, CCE]);
}

/// Prints long records on 16 printers while both discs write from a time set by `pause`. Gives how
/// many were cut short, and whether the plan holds the thresholds to be safe.
fn overruns(threshold: Option<u16>, pause: u16) -> (usize, bool) {
    const BYTES: u16 = 3000;
    let write = |unit| set_ioc(unit, 0, 0) + &command(unit, disc::WRITE, 100);
    let program = [
        command(SECOND_DISC, TAKE_OWNERSHIP, 0),
        command_all(16, printer::WRITE, 0, BYTES),
        delay(1) + &"NOP;".repeat(pause.into()) + &delay(1 + pause % 5),
        write(DISC) + &write(SECOND_DISC),
    ];
    let mut config = with_devices(&program.concat(), ControllerKind::Printer, 16);
    config.controllers[ADDED..].iter_mut().for_each(|it| it.threshold = threshold);
    let is_safe = plan(&config).iter().all(|it| it.slack_cycles >= 0);
    let lengths: Vec<_> = (settle(&mut load(config)).into_iter())
        .filter_map(|event| match event {
            Event::Printed { bytes, .. } => Some(bytes.len()),
            _ => None,
        })
        .collect();
    assert_eq!(lengths.len(), 16);
    (lengths.into_iter().filter(|&it| it < BYTES.into()).count(), is_safe)
}

#[test]
fn printers_overrun_with_bad_thresholds_and_never_with_computed_ones() {
    for pause in 0..20 {
        assert_eq!(overruns(None, pause), (0, true), "pause {pause}");
    }
    assert_eq!(overruns(Some(256), 0), (16, false));
    // This one leaves time for a lone burst, so it takes contention to overrun.
    let (cut_short, is_safe) = overruns(Some(252), 0);
    assert!(!is_safe && (1..16).contains(&cut_short), "{cut_short}");
}

#[test]
fn an_overrun_is_reported() {
    let program = command_all(1, printer::WRITE, 0, 300) + &await_report();
    let mut config = with_devices(&program, ControllerKind::Printer, 1);
    config.controllers[ADDED].threshold = Some(256);
    let mut machine = load(config);
    settle(&mut machine);
    assert_eq!(records(&machine, 0), [FIRST, OVERRUN, 0, CCE]);
}

#[test]
fn the_plan_gives_the_highest_safe_threshold() {
    let mut config = with_devices("NOP", ControllerKind::Printer, 1);
    let settings = plan(&config);
    let summary = settings.iter().map(|it| (it.buffer_bytes, it.slack_cycles == IMMUNE));
    assert!(summary.eq([(4096, true), (4096, true), (2, false), (256, false)]));
    // A sector's burst, two requests from each of two lines, and the printer's own burst.
    assert_eq!(settings[ADDED].worst_wait_cycles, 1330 + 4 * 55 + 690);
    assert_eq!(settings[ADDED].threshold, Some(244));
    config.controllers[ADDED].threshold = Some(245);
    assert!(plan(&config)[ADDED].slack_cycles < 0);
}

#[test]
fn typing_overruns_only_where_the_plan_says_that_it_may() {
    for (lines, is_sound) in [(48, true), (200, false)] {
        let program = command_all(lines, terminal::READ, 200, 900) + &await_report();
        let config = with_devices(&program, ControllerKind::Terminal, lines);
        assert_eq!(plan(&config).iter().all(|it| it.slack_cycles >= 0), is_sound);
        let terminals = 2..config.terminals.len();
        let mut machine = load(config);
        run_for(&mut machine, "50ms");
        terminals.for_each(|terminal| machine.type_in(terminal, &[b'x'; 900]));
        run_for(&mut machine, "600ms");
        assert_eq!(records(&machine, 0)[1], if is_sound { 0 } else { OVERRUN });
    }
}
