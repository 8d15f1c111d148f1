//! Mounting a stopped volume, and changing it.

use std::collections::BTreeMap;

use taltc_link::volume::{
    Builder, DIRECTORY_ENTRIES, FIRST_FILE_PAGE, FileName, Label, LogRecord, Mount, NewFile,
    PAGE_BYTES, SECTOR_BYTES, STATE_SECTOR, Sector, Sectors, Standing, State, VOLUME_PAGES,
    VolumeError, Write, flags,
};

type Files = BTreeMap<String, Vec<u8>>;

/// The sectors of each half that is there.
#[derive(Clone)]
struct Mirror(Vec<Option<BTreeMap<u32, Sector>>>);

fn name(file: &str) -> FileName {
    FileName::new("test", file).expect("a name")
}

fn file(called: &str, bytes: usize) -> NewFile {
    let contents = (0..bytes).map(|at| (at % 251 + bytes) as u8).collect();
    NewFile { name: name(called), code: 0, flags: 0, contents }
}

impl Mirror {
    fn with(files: impl IntoIterator<Item = NewFile>) -> Mirror {
        let mut builder = Builder::default();
        for file in files {
            builder.add(&file).expect("room");
        }
        let half = |half| {
            let image = builder.image(Label::default(), half);
            Some((0..).zip(image.as_chunks().0.iter().copied()).collect())
        };
        Mirror(vec![half(0), half(1)])
    }

    fn mount(&self) -> Result<Mount<'_>, VolumeError> {
        Mount::new(self.0.iter().map(|half| {
            let half = half.as_ref()?;
            Some(Box::new(move |sector, into: &mut Sector| {
                *into = half.get(&sector).copied().unwrap_or([0; SECTOR_BYTES]);
                Ok(())
            }) as Sectors)
        }))
    }

    fn set(&mut self, half: usize, sector: u32, contents: Sector) {
        self.0[half].as_mut().expect("a half that is there").insert(sector, contents);
    }

    fn without(&self, half: usize) -> Mirror {
        let mut rest = self.clone();
        rest.0[half] = None;
        rest
    }

    /// Makes a change, and looks at the volume after each sector of it.
    fn change(
        &mut self,
        plan: impl FnOnce(&Mount) -> Result<Vec<Write>, VolumeError>,
        mut look: impl FnMut(&Mirror),
    ) -> Result<(), VolumeError> {
        let writes = plan(&self.mount()?)?;
        for Write { half, sector, bytes } in writes {
            for (sector, &contents) in (sector..).zip(bytes.as_chunks().0) {
                self.set(half, sector, contents);
                look(self);
            }
        }
        Ok(())
    }

    fn put(&mut self, file: &NewFile) -> Result<(), VolumeError> {
        self.change(|mount| mount.put(file), |_| {})
    }

    fn remove(&mut self, file: &str) -> Result<(), VolumeError> {
        self.change(|mount| mount.remove(name(file)), |_| {})
    }

    fn files(&self) -> Files {
        let mount = self.mount().expect("a volume");
        mount.compare_halves().expect("agreement");
        let reader = mount.read().expect("a directory");
        let contents = |file| reader.verified_contents(file).expect("a sound file");
        reader.files.iter().map(|file| (file.name.to_string(), contents(file))).collect()
    }

    fn standings(&self) -> [Standing; 2] {
        [0, 1].map(|half| self.mount().expect("a volume").standing(half))
    }
}

#[test]
fn the_later_epoch_says_which_half_is_stale() {
    use Standing::{Blank, Current, Missing, Stale};
    let with_states = |states: [(u32, u16); 2]| {
        let mut mirror = Mirror::with([]);
        for (half, (epoch, stale)) in (0..).zip(states) {
            mirror.set(half.into(), STATE_SECTOR, State { epoch, half, stale }.encode());
        }
        mirror
    };
    assert_eq!(with_states([(4, 0), (5, 1)]).standings(), [Stale, Current]);
    assert_eq!(with_states([(4, 2), (5, 0)]).standings(), [Current, Current]);
    assert_eq!(with_states([(5, 2), (5, 0)]).standings(), [Current, Stale]);
    assert_eq!(with_states([(5, 2), (6, 2)]).without(0).standings(), [Missing, Stale]);
    assert!(matches!(with_states([(5, 2), (9, 1)]).mount(), Err(VolumeError::Diverged)));
    let mut mirror = with_states([(5, 0), (5, 0)]);
    mirror.0[0] = Some(BTreeMap::new());
    assert_eq!(mirror.standings(), [Blank, Current]);
    let mut single = with_states([(5, 2), (0, 0)]);
    single.0.pop();
    single.put(&file("a", 9)).unwrap();
    assert_eq!(single.files().len(), 1);
}

#[test]
fn only_whole_records_of_current_halves_count() {
    let mut mirror = Mirror::with([file("a", SECTOR_BYTES)]);
    let home = (FIRST_FILE_PAGE * PAGE_BYTES / SECTOR_BYTES) as u32;
    let log = |mirror: &mut Mirror, half, number: u32, home, sectors| {
        let record = LogRecord { number, sectors: vec![(home, [number as u8; SECTOR_BYTES])] };
        record.encode().into_iter().take(sectors).for_each(|(at, it)| mirror.set(half, at, it));
        let mount = mirror.mount()?;
        let reader = mount.read()?;
        Ok::<u8, VolumeError>(reader.contents(&reader.files[0])?[0])
    };
    assert_eq!(log(&mut mirror, 0, 6, home, 2).unwrap(), 6);
    assert_eq!(log(&mut mirror, 1, 7, home, 1).unwrap(), 6);
    assert_eq!(log(&mut mirror, 1, 7, home, 2).unwrap(), 7);
    mirror.set(0, STATE_SECTOR, State { epoch: 1, half: 0, stale: 2 }.encode());
    assert_eq!(log(&mut mirror, 1, 8, home, 2).unwrap(), 6);
    let wild = log(&mut mirror, 0, 9, 128_000, 2).unwrap_err();
    assert_eq!(wild.to_string(), "it is damaged: its log names sector 128000");
}

/// Each change is cut at every sector, and the next is then made on what was left, and cut too.
#[test]
fn a_change_that_is_cut_short_is_all_or_nothing() {
    type Change<'a> = &'a dyn Fn(&Mount) -> Result<Vec<Write>, VolumeError>;
    fn cuts(start: &Mirror, change: Change) -> Vec<Mirror> {
        let (mut end, mut cuts) = (start.clone(), Vec::new());
        end.change(change, |cut| cuts.push(cut.clone())).unwrap();
        let outcomes = [start.files(), end.files()];
        assert_ne!(outcomes[0], outcomes[1]);
        let alone = |mirror: &Mirror, lost| mirror.without(lost).files();
        for cut in &cuts {
            assert!(outcomes.contains(&cut.files()));
            for lost in (0..2).filter(|_| start.standings() == [Standing::Current; 2]) {
                let found = alone(cut, lost);
                assert!(outcomes.contains(&found) || found == alone(start, lost));
            }
        }
        cuts
    }
    let whole = Mirror::with(["a", "b", "c"].map(|name| file(name, 100)));
    let changes: [Change; 3] =
        [&|mount| mount.put(&file("d", 600)), &|mount| mount.put(&file("b", 700)), &|mount| {
            mount.remove(name("a"))
        }];
    for start in [whole.clone(), whole.without(0)] {
        for cut in changes.into_iter().flat_map(|change| cuts(&start, change)) {
            cuts(&cut, &|mount| mount.put(&file("e", 1)));
        }
    }
}

#[test]
fn a_half_that_missed_a_change_comes_back_stale() {
    let whole = Mirror::with([]);
    let mut rest = whole.without(0);
    rest.put(&file("a", 5)).unwrap();
    rest.0[0] = whole.0[0].clone();
    assert_eq!((rest.standings(), rest.files().len()), ([Standing::Stale, Standing::Current], 1));
}

#[test]
fn a_file_takes_up_to_sixteen_extents() {
    let small = (0..40).map(|number| file(&format!("f{number}"), 1));
    let filler = file("filler", (VOLUME_PAGES - FIRST_FILE_PAGE - 40) * PAGE_BYTES);
    let mut mirror = Mirror::with(small.chain([filler])).without(1);
    (0..20).for_each(|number| mirror.remove(&format!("f{}", 2 * number)).unwrap());
    let refusal = mirror.put(&file("big", 16 * PAGE_BYTES + 1)).unwrap_err();
    assert!(matches!(refusal, VolumeError::Full { pages: 17, room: 16, .. }), "{refusal}");
    let big = file("big", 16 * PAGE_BYTES - 1);
    mirror.put(&big).unwrap();
    let files = mirror.files();
    assert!(files.len() == 22 && files["TEST.BIG"] == big.contents);
}

#[test]
fn a_full_directory_reuses_purged_entries() {
    let locked = NewFile { flags: flags::PROTECTED, ..file("locked", 0) };
    let others = (2..DIRECTORY_ENTRIES).map(|number| file(&format!("f{number}"), 0));
    let mut mirror = Mirror::with(others.chain([locked]));
    mirror.put(&file("last", 3)).unwrap();
    assert!(matches!(mirror.put(&file("more", 3)), Err(VolumeError::DirectoryFull(_))));
    assert!(matches!(mirror.put(&file("locked", 3)), Err(VolumeError::Protected(_))));
    assert!(matches!(mirror.remove("locked"), Err(VolumeError::Protected(_))));
    mirror.remove("f500").unwrap();
    assert!(matches!(mirror.remove("f500"), Err(VolumeError::NoSuchFile(_))));
    mirror.put(&file("more", 3)).unwrap();
    assert_eq!(mirror.files().len(), DIRECTORY_ENTRIES);
}
