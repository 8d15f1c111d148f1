//! Cuts a program's run after each sector that reaches `$DATA`, as the death of the host would,
//! and cold-loads what is left.

use std::ops::RangeInclusive;

use taltc_emu::{Event, SECTOR_BYTES};
use taltc_link::sysgen::DriveImage;

use super::rig::{self, DATA_DRIVES, Files, TERMINAL};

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
    let printed = rig::printed(&mut machine);
    assert!(printed == survey(&found), "{trial}: {}", String::from_utf8_lossy(&printed));
    rig::assert_holds(&machine, &found, trial);
}

/// The program prints a line at each of its `stages`. `recover` is told at which the volume may be.
pub fn sweep(
    program: &str,
    stages: usize,
    recover: impl Fn(&[DriveImage], RangeInclusive<usize>, &str),
) {
    let mut images = rig::images().unwrap();
    let mut machine = rig::start(images.clone(), program).unwrap();
    let (mut lines, mut cuts) = (0, 0);
    for event in rig::events(&mut machine) {
        match event {
            Event::Output { terminal: TERMINAL, .. } => lines += 1,
            Event::Written { drive, sector, bytes } => {
                for (sector, contents) in (sector as usize..).zip(bytes.chunks(SECTOR_BYTES)) {
                    // The last instant before a write is when most has been acknowledged.
                    if DATA_DRIVES.contains(&drive) {
                        cuts += 1;
                        let outcomes = lines.max(1) - 1..=lines.min(stages - 1);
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
    recover(&images, stages - 1..=stages - 1, "at the end");
    println!("{cuts} cuts");
    assert!(lines == stages && cuts > 2 * lines, "{lines} lines and {cuts} cuts");
}

#[test]
fn the_host_can_die_after_every_sector() {
    let stages = rig::stages();
    sweep("STEPS", stages.len(), |images, range, trial| recover(images, &stages[range], trial));
}
