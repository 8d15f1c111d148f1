//! Cuts a run of `steps.tal` after each sector that reaches `$DATA`, as the death of the host would,
//! and cold-loads what is left.

use taltc_emu::{Event, Machine, SECTOR_BYTES};
use taltc_link::sysgen::DriveImage;

use super::rig::{self, DATA_DRIVES, Files, LIMIT_CYCLES, TERMINAL};

/// Every event until the program has ended and the console asks for more.
fn events(machine: &mut Machine) -> impl Iterator<Item = Event> {
    std::iter::from_fn(|| match machine.run(LIMIT_CYCLES).expect("an end before the limit") {
        Event::InputWanted { .. } => None,
        halt @ Event::Halted { .. } => panic!("{halt:?}"),
        event => Some(event),
    })
}

/// What `survey.tal` prints, without its line ends.
fn survey(files: &Files) -> Vec<u8> {
    let entry = |(name, contents): (&String, &Vec<u8>)| {
        [format!("{:8}", name.trim_start_matches("SWEEP.")).as_bytes(), contents].concat()
    };
    files.iter().flat_map(entry).collect()
}

/// `outcomes` are the files after the last step that was acknowledged, and after the next.
fn recover(images: &[DriveImage], outcomes: &[Files], trial: &str) {
    let read = |drive: usize, sector: u32, into: &mut _| {
        let stored = images[drive].bytes.as_chunks().0.get(sector as usize);
        *into = stored.copied().unwrap_or([0; SECTOR_BYTES]);
        Ok(())
    };
    let found = rig::data_files(&[0, 1], &read).unwrap_or_else(|error| panic!("{trial}: {error}"));
    assert!(outcomes.contains(&found), "{trial}: {}", rig::outline(&found));

    let mut machine = rig::start(images.to_vec(), "SURVEY").unwrap();
    let mut printed = Vec::new();
    for event in events(&mut machine) {
        if let Event::Output { terminal: TERMINAL, bytes } = event {
            printed.extend(bytes.strip_suffix(b"\r\n").unwrap());
        }
    }
    assert!(printed == survey(&found), "{trial}: {}", String::from_utf8_lossy(&printed));
    rig::assert_holds(&machine, &found, trial);
}

#[test]
fn the_host_can_die_after_every_sector() {
    let (mut images, stages) = (rig::images().unwrap(), rig::stages());
    let mut machine = rig::start(images.clone(), "STEPS").unwrap();
    let (mut lines, mut cuts) = (0, 0);
    for event in events(&mut machine) {
        match event {
            Event::Output { terminal: TERMINAL, .. } => lines += 1,
            Event::Written { drive, sector, bytes } => {
                for (sector, contents) in (sector as usize..).zip(bytes.chunks(SECTOR_BYTES)) {
                    // The last instant before a write is when most has been acknowledged.
                    if DATA_DRIVES.contains(&drive) {
                        cuts += 1;
                        let outcomes = &stages[lines.max(1) - 1..stages.len().min(lines + 1)];
                        recover(&images, outcomes, &format!("cut {cuts}, in step {lines}"));
                    }
                    let (image, end) = (&mut images[drive].bytes, (sector + 1) * SECTOR_BYTES);
                    image.resize(image.len().max(end), 0);
                    image[end - SECTOR_BYTES..end].copy_from_slice(contents);
                }
            }
            _ => {}
        }
    }
    recover(&images, &stages[stages.len() - 1..], "at the end");
    println!("{cuts} cuts");
    assert!(lines == stages.len() && cuts > 2 * lines, "{lines} lines and {cuts} cuts");
}
