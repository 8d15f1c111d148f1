//! Holds together the layouts that both Guardian's source and the Rust side know.

use taltc_emu::layout::{self, boot, controller, disc, env, ioc, level, map, terminal};
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::Plan;
use taltc_link::volume::{self, Entry, Label, LogRecord, State, flags};

use crate::support::Scratch;

#[test]
fn guardian_agrees_with_the_emulator_and_the_volume_format() {
    let machine = [
        ("code^size^word", layout::USER_CODE_PAGES),
        ("ese^label^word", layout::ESE_LABEL),
        ("load^source^word", layout::LOAD_SOURCE),
        ("siv^table", layout::SIV),
        ("brt^table", layout::BRT),
        ("ioc^table", layout::IOC),
        ("boot^stack", boot::STACK),
        ("boot^block^words", boot::BLOCK_WORDS as u16),
        ("first^image^page", boot::PHYSICAL_PAGE + 2),
        ("packet^words", layout::PACKET_WORDS as u16),
        ("ticks^per^second", (1_000_000 / u32::from(layout::TICK_MICROSECONDS)) as u16),
        ("absent", map::ABSENT),
        ("map^entry(1)", 1 << map::PAGE_SHIFT),
        ("env^system^data", env::SYSTEM_DATA),
        ("env^system^code", env::SYSTEM_CODE),
        ("env^traps", env::TRAPS),
        ("memory^error^level", level::UNCORRECTABLE_MEMORY),
        ("map^parity^level", level::MAP_PARITY),
        ("power^fail^level", level::POWER_FAIL),
        ("corrected^level", level::CORRECTABLE_MEMORY),
        ("io^sense", controller::SENSE),
        ("breakpoint^level", level::BREAKPOINT),
        ("instruction^failure^level", level::INSTRUCTION_FAILURE),
        ("page^fault^level", level::PAGE_FAULT),
        ("stack^overflow^level", level::STACK_OVERFLOW),
        ("overflow^level", level::ARITHMETIC_OVERFLOW),
        ("bus^x^level", level::BUS_X),
        ("bus^y^level", level::BUS_Y),
        ("timer^level", level::TIMER),
        ("io^level", level::IO),
        ("dispatcher^level", level::DISPATCHER),
        ("ioc^protect", ioc::PROTECT),
        ("ioc^count^mask", ioc::COUNT),
        ("io^take^ownership", controller::TAKE_OWNERSHIP),
        ("disc^seek", disc::SEEK),
        ("disc^read", disc::READ),
        ("disc^write", disc::WRITE),
        ("pages^per^cylinder * sectors^per^page", disc::CYLINDER_SECTORS),
        ("volume^pages / pages^per^cylinder", disc::CYLINDERS),
        ("terminal^write", terminal::WRITE),
        ("terminal^read", terminal::READ),
        ("terminal^stop", terminal::STOP),
        ("read^end^of^file", terminal::END_OF_FILE),
        ("read^stopped", terminal::STOPPED),
        ("file^licensed", flags::LICENSED),
        ("file^protected", flags::PROTECTED),
        ("file^sealed", flags::SEALED),
        ("file^purged", flags::PURGED),
        ("record^seal", volume::RECORD_SEAL),
        ("program^file^code", volume::PROGRAM_CODE),
    ];
    let format = [
        ("sector^bytes", taltc_emu::SECTOR_BYTES),
        ("sector^bytes", volume::SECTOR_BYTES),
        ("volume^pages", volume::VOLUME_PAGES),
        ("$INT(state^sector)", volume::STATE_SECTOR as usize),
        ("$OFFSET(state^t.half) / 2", State::HALF_WORD),
        ("$OFFSET(state^t.stale) / 2", State::STALE_WORD),
        ("$OFFSET(state^t.check) / 2", State::CHECK_WORD),
        ("log^page", volume::LOG_PAGE),
        ("log^slot^sectors", LogRecord::SLOT_SECTORS),
        ("$OFFSET(log^header^t.count) / 2", LogRecord::COUNT_WORD),
        ("$OFFSET(log^header^t.sector) / 2", LogRecord::SECTORS_WORD),
        ("$OFFSET(log^header^t.check) / 2", LogRecord::CHECK_WORD),
        ("$LEN(log^header^t)", volume::SECTOR_BYTES),
        ("$LEN(label^t)", volume::SECTOR_BYTES),
        ("directory^page", volume::DIRECTORY_PAGE),
        ("directory^entries", volume::DIRECTORY_ENTRIES),
        ("first^file^page", volume::FIRST_FILE_PAGE),
        ("entry^bytes", volume::ENTRY_BYTES),
        ("max^extents", Entry::MAX_EXTENTS),
        ("$OFFSET(label^t.image^page) / 2", Label::IMAGES_WORD),
        ("$OFFSET(entry^t.flags) / 2", Entry::FLAGS_WORD),
        ("$OFFSET(entry^t.end^of^file) / 2", Entry::END_WORD),
        ("$OFFSET(entry^t.seal) / 2", Entry::SEAL_WORD),
        ("$OFFSET(entry^t.extent^count) / 2", Entry::EXTENT_COUNT_WORD),
        ("$OFFSET(entry^t.extent) / 2", Entry::EXTENTS_WORD),
        ("$OFFSET(entry^t.check) / 2", Entry::CHECK_WORD),
    ];
    let facts: Vec<_> =
        machine.into_iter().chain(format.map(|(tal, rust)| (tal, rust as u16))).collect();
    let calls: String = facts.iter().map(|(tal, _)| format!("CALL show({tal});\n")).collect();
    let scratch = Scratch::new();
    scratch.write(
        "facts.tal",
        format!("?SOURCE include.system\n?SOURCE show\nPROC p MAIN; BEGIN\n{calls}END;"),
    );
    scratch.write("configuration.tal", Plan::new(&Configuration::standard(4)).source());
    let shown = scratch.taltc("run facts.tal -I . -I @/guardian").output();
    assert_eq!(shown.lines().count(), facts.len());
    for ((tal, rust), line) in facts.into_iter().zip(shown.lines()) {
        assert_eq!(line, (rust as i16).to_string(), "{tal}");
    }
    assert_eq!(
        boot::FIRST_SECTOR as usize * volume::SECTOR_BYTES,
        volume::BOOT_PAGE * volume::PAGE_BYTES
    );
}
