//! The default system with the sweeps' programs, and what `steps.tal` must leave on `$DATA`.

use std::collections::BTreeMap;

use taltc_emu::{CYCLES_PER_SECOND, Echo, Event, Machine};
use taltc_link::configuration::Configuration;
use taltc_link::sysgen::DriveImage;
use taltc_link::volume::{Mount, Sector, Sectors, VolumeError};

use crate::failure::Result;
use crate::system::{MachineOptions, System};
use crate::toolchain::SourceOptions;
use crate::toolchain::guardian::{self, Build};

const CPUS: usize = 4;
const CONSOLE: usize = 0;
pub const TERMINAL: usize = 1;
pub const DATA_DRIVES: [usize; 2] = [2, 3];
pub const DATA_CPU: usize = 2;
/// No run comes near it.
pub const LIMIT_CYCLES: u64 = 120 * CYCLES_PER_SECOND;

pub type Files = BTreeMap<String, Vec<u8>>;

/// The permanent files as `steps.tal` prints each of its lines.
pub fn stages() -> Vec<Files> {
    let first = "a".repeat(1800);
    let overwritten = "a".repeat(300) + &"b".repeat(800) + &"a".repeat(700);
    let extended = overwritten.clone() + &"c".repeat(900);
    let doomed = Some("dddddddddd");
    let stages = [
        [None, None],
        [Some(""), None],
        [doomed, None],
        [doomed, Some("")],
        [doomed, Some(&first)],
        [doomed, Some(&overwritten)],
        [doomed, Some(&extended)],
        [None, Some(&extended)],
        [None, Some(&(extended.clone() + "ee"))],
    ];
    let files = |stage: &[Option<&str>; 2]| {
        let named = ["SWEEP.DOOMED", "SWEEP.KEPT"].into_iter().zip(stage);
        named.filter_map(|(name, &contents)| Some((name.into(), contents?.into()))).collect()
    };
    stages.iter().map(files).collect()
}

pub fn images() -> Result<Vec<DriveImage>> {
    let (configuration, options) = (Configuration::standard(CPUS), SourceOptions::default());
    let build = Build::new(&configuration, None, &options)?;
    let folder = tempfile::tempdir().expect("a scratch folder");
    let save = |name: &str, source: &str| {
        let path = folder.path().join(format!("{name}.tal"));
        std::fs::write(&path, source).map(|()| path).expect("a source file")
    };
    save("show", include_str!("../../tests/language/show.tal"));
    let programs = [
        ("steps", include_str!("steps.tal")),
        ("survey", include_str!("survey.tal")),
        ("splits", include_str!("splits.tal")),
        ("listing", include_str!("listing.tal")),
        ("growth", include_str!("growth.tal")),
    ];
    let files = programs.map(|(name, source)| {
        guardian::program_file(name, &options.program(&[save(name, source)], &build.exports)?, 0)
    });
    build.generate(files.into_iter().collect::<Result<_>>()?)
}

/// Cold-loads a system, and has typed ahead at its console what starts a program in processor 1.
pub fn start(images: Vec<DriveImage>, program: &str) -> Result<Machine> {
    let options = MachineOptions::default();
    let mut system =
        System::in_memory(Configuration::standard(CPUS), images, &options, &[], Echo::Local)?;
    let reloads: String = (1..CPUS).map(|cpu| format!("RELOAD {cpu}\n")).collect();
    system.machine.type_in(CONSOLE, reloads.as_bytes());
    type_run(&mut system.machine, program);
    Ok(system.machine.clone())
}

pub fn type_run(machine: &mut Machine, program: &str) {
    machine.type_in(CONSOLE, format!("RUN {program} /CPU 1, TERM $TERM{TERMINAL}/\n").as_bytes());
}

/// Every event until the program has ended and the console asks for more.
pub fn events(machine: &mut Machine) -> impl Iterator<Item = Event> {
    std::iter::from_fn(|| match machine.run(LIMIT_CYCLES).expect("an end before the limit") {
        Event::InputWanted { .. } => None,
        halt @ Event::Halted { .. } => panic!("{halt:?}"),
        event => Some(event),
    })
}

/// What the program prints, without its line ends.
pub fn printed(machine: &mut Machine) -> Vec<u8> {
    let lines = events(machine).filter_map(|event| match event {
        Event::Output { terminal: TERMINAL, bytes } => bytes.strip_suffix(b"\r\n").map(Vec::from),
        _ => None,
    });
    lines.flatten().collect()
}

/// Reads and checks `$DATA` from some of its halves, all of which must be current.
pub fn data_files(
    halves: &[usize],
    read: &dyn Fn(usize, u32, &mut Sector) -> std::io::Result<()>,
) -> std::result::Result<Files, VolumeError> {
    let mount = Mount::new([0, 1].map(|half| {
        let sectors = move |sector, into: &mut Sector| read(DATA_DRIVES[half], sector, into);
        halves.contains(&half).then(|| Box::new(sectors) as Sectors)
    }))?;
    for &half in halves {
        mount.read_half(half)?.verify()?;
    }
    mount.compare_halves()?;
    let reader = mount.read()?;
    let permanent = reader.files.iter().filter(|file| !file.name.is_temporary());
    permanent.map(|file| Ok((file.name.to_string(), reader.contents(file)?))).collect()
}

/// Requires that the mirror, and each half were it alone, holds these files.
#[track_caller]
pub fn assert_holds(machine: &Machine, expected: &Files, trial: &str) {
    for halves in [&[0, 1][..], &[0], &[1]] {
        let found = data_files(halves, &|drive, at, into| machine.read_sector(drive, at, into));
        let found = found.unwrap_or_else(|error| panic!("{trial}, halves {halves:?}: {error}"));
        assert!(found == *expected, "{trial}, halves {halves:?}: {}", outline(&found));
    }
}

/// Names and lengths.
pub fn outline(files: &Files) -> String {
    format!("{:?}", files.iter().map(|(name, bytes)| (name, bytes.len())).collect::<Vec<_>>())
}
