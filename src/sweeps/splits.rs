//! Both sweeps, over the splits and deletions of `splits.tal`.

use std::cell::Cell;

use taltc_emu::Machine;

use super::{cuts, rig, takeovers};

/// Each record's primary key and then its alternate, as `splits.tal` prints each of its lines.
const STAGES: [&str; 5] = [
    "bBdDfFhHjJlLnNpPrRtT",
    "bBcCdDfFhHjJlLnNpPrRtT",
    "bBcCdDfZhHjJlLnNpPrRtT",
    "bBcCfZhHjJlLnNpPrRtT",
    "aDbBcCfZhHjJlLnNpPrRtT",
];

/// What `listing.tal` prints: each order ends with error 1, and its own write has none.
fn listing(stage: &str) -> Vec<u8> {
    let mut records: Vec<_> = stage.as_bytes().chunks(2).collect();
    records.sort_by_key(|record| record[1]);
    [stage.as_bytes(), b"1", &records.concat(), b"10"].concat()
}

fn assert_lists(mut machine: Machine, stages: &[&str], trial: &str) {
    let printed = rig::printed(&mut machine);
    let is_expected = stages.iter().any(|stage| listing(stage) == printed);
    assert!(is_expected, "{trial}: {}", String::from_utf8_lossy(&printed));
    rig::data_files(&[0, 1], &|drive, at, into| machine.read_sector(drive, at, into))
        .unwrap_or_else(|error| panic!("{trial}: {error}"));
}

#[test]
fn a_split_survives_a_takeover_at_every_boundary() {
    takeovers::sweep("SPLITS", STAGES.len(), |mut machine, trial| {
        rig::type_run(&mut machine, "LISTING");
        assert_lists(machine, &STAGES[STAGES.len() - 1..], trial);
    });
}

#[test]
fn a_split_survives_a_cut_after_every_sector() {
    let trials = Cell::new(0);
    cuts::sweep("SPLITS", STAGES.len(), |images, range, trial| {
        // Until the first line, the file is still being loaded.
        if *range.end() > 0 {
            trials.set(trials.get() + 1);
            assert_lists(rig::start(images.to_vec(), "LISTING").unwrap(), &STAGES[range], trial);
        }
    });
    println!("{} of them after the loading", trials.get());
    assert!(trials.get() > 20 * STAGES.len());
}
