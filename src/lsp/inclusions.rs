//! Which files include which. Most of TAL's files mean nothing alone, so this says what to compile.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use taltc_tal::Loader;

/// The most entries of folders that are looked at in one search for sources.
const MOST_ENTRIES: usize = 100_000;
/// The most units that a file is taken to be part of.
const MOST_UNITS: usize = 64;

#[derive(Default)]
pub struct Inclusions(BTreeMap<String, (Option<SystemTime>, Vec<String>)>);

/// What follows each SOURCE on a directive line.
fn names_in(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.strip_prefix('?')).filter_map(|line| {
        let words =
            line.split('!').next()?.split([' ', '\t', ',', '(']).filter(|it| !it.is_empty());
        words.skip_while(|word| !word.eq_ignore_ascii_case("SOURCE")).nth(1)
    })
}

/// The `.tal` files in some folders, each with whether to look in its subfolders too.
pub fn sources_in(mut folders: Vec<(PathBuf, bool)>) -> BTreeSet<PathBuf> {
    let (mut found, mut seen, mut entries) = (BTreeSet::new(), BTreeSet::new(), 0..MOST_ENTRIES);
    while let Some((folder, is_deep)) = folders.pop() {
        let listing = folder.read_dir().ok().filter(|_| seen.insert((folder.clone(), is_deep)));
        for (entry, _) in listing.into_iter().flatten().flatten().zip(&mut entries) {
            let (path, name) = (entry.path(), entry.file_name());
            let is_skipped = name.as_encoded_bytes().starts_with(b".")
                || name == "target"
                || name == "node_modules";
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.extend((is_deep && !is_skipped).then_some((path, true)));
            } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("tal"))
                && path.is_file()
            {
                found.insert(path);
            }
        }
    }
    found
}

impl Inclusions {
    /// Whether a file has been read as it was when it was last changed.
    pub fn knows(&self, name: &str, changed: SystemTime) -> bool {
        self.0.get(name).is_some_and(|(known, _)| *known == Some(changed))
    }

    /// `changed` is `None` for text that is being edited.
    pub fn read(
        &mut self,
        name: &str,
        text: &str,
        changed: Option<SystemTime>,
        loader: &dyn Loader,
    ) {
        let included =
            names_in(text).filter_map(|wanted| Some(loader.load(wanted, name).ok()?.name));
        self.0.insert(name.to_owned(), (changed, included.collect()));
    }

    pub fn retain(&mut self, is_kept: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| is_kept(name));
    }

    /// The main files of the units that a file is part of, those in the nearest folders first.
    pub fn units_with(&self, name: &str) -> Vec<String> {
        let (mut seen, mut waiting, mut units) = (BTreeSet::from([name]), vec![name], Vec::new());
        while let Some(file) = waiting.pop() {
            let includers =
                self.0.iter().filter(|(own, it)| *own != file && it.1.iter().any(|it| it == file));
            let includers: Vec<&str> = includers.map(|(includer, _)| includer.as_str()).collect();
            units.extend(includers.is_empty().then(|| file.to_owned()));
            waiting.extend(includers.into_iter().filter(|includer| seen.insert(includer)));
        }
        let shared = |unit: &str| {
            Path::new(unit).iter().zip(Path::new(name)).take_while(|(a, b)| a == b).count()
        };
        units.sort_by_key(|unit| (std::cmp::Reverse(shared(unit)), unit.clone()));
        units.truncate(MOST_UNITS);
        units
    }
}
