//! The files that are being edited, and what the compiler makes of the units that they are part of.
//!
//! A file is known by the name that the compiler has for it: its canonical path, or for one that is built
//! in, a name such as `<stdlib>/print.tal`.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use taltc_link::configuration::Configuration;
use taltc_link::sysgen::Plan;
use taltc_tal::index::Index;
use taltc_tal::{Compilation, FileId, Files, Loader, Piece, Severity, Source};
use tempfile::TempDir;

use super::inclusions::{Inclusions, sources_in};
use super::text::{path_of, uri_of};
use super::view::View;
use crate::host;
use crate::toolchain::{Folder, SearchPath};

/// An index, and the text that it was made from.
#[derive(Default)]
pub struct Indexed {
    pub index: Index,
    pub files: Files,
}

impl Indexed {
    fn of(compilation: &mut Compilation) -> Indexed {
        Indexed {
            index: compilation.index.take().unwrap_or_default(),
            files: compilation.files.clone(),
        }
    }

    pub fn file(&self, name: &str) -> Option<FileId> {
        self.files.names().position(|it| it == name)
    }
}

pub struct Analysis {
    pub compilation: Compilation,
    /// If a mistake has stopped the compiler altogether, this is from before.
    pub indexed: Rc<Indexed>,
}

impl Analysis {
    /// The bytes of each `?SECTION` of a file that has any names, and whether the compiler has read it.
    fn sections_of(&self, name: &str) -> Vec<(Range<usize>, bool)> {
        let Some(file) = self.indexed.file(name) else { return Vec::new() };
        let text = super::view::source(&self.indexed, file).1;
        let pieces = taltc_tal::pieces(text);
        let is_heading = |(piece, bytes): &(Piece, Range<usize>)| {
            *piece == Piece::Directive
                && text[bytes.clone()].to_ascii_uppercase().contains("SECTION")
        };
        let sections =
            pieces.split(is_heading).filter(|it| it.iter().any(|it| it.0 == Piece::Name));
        let sections = sections.map(|it| it[0].1.start..it[it.len() - 1].1.end).map(|bytes| {
            let mut mentions = self.indexed.index.mentions.iter();
            (
                bytes.clone(),
                mentions.any(|(site, _)| site.file == file && bytes.contains(&site.start)),
            )
        });
        sections.collect()
    }

    fn errors_in(&self, name: &str, bytes: &Range<usize>) -> usize {
        let file = self.compilation.files.names().position(|it| it == name);
        let errors =
            self.compilation.diagnostics.iter().filter(|it| it.severity >= Severity::Error);
        let places = errors.filter_map(|error| error.labels.first());
        places.filter(|it| Some(it.file_id) == file && bytes.contains(&it.range.start)).count()
    }
}

struct Document {
    uri: String,
    text: Rc<str>,
}

pub struct Workspace {
    roots: Vec<PathBuf>,
    include: Vec<PathBuf>,
    documents: BTreeMap<String, Document>,
    inclusions: Inclusions,
    /// By main file, each with whether it is up to date.
    analyses: BTreeMap<String, (Rc<Analysis>, bool)>,
    /// Of all of EXTDECS.
    system_procedures: Rc<Indexed>,
    /// Where built-in files are put for the editor to show.
    exhibits: Option<TempDir>,
}

/// Gives the editor's text of a file in place of the disc's.
struct Overlay<'a> {
    search_path: SearchPath,
    documents: &'a BTreeMap<String, Document>,
    /// Takes a file that is missing to be empty, and so lets the rest be read.
    is_lenient: bool,
}

impl Overlay<'_> {
    /// A file beside the includer that is so far only in the editor.
    fn unsaved(&self, wanted: &str, includer: &str) -> Option<Source> {
        let beside = Path::new(includer).with_file_name(wanted).display().to_string();
        let is_it = |name: &str| {
            [beside.clone(), format!("{beside}.tal")].iter().any(|it| it.eq_ignore_ascii_case(name))
        };
        self.documents.iter().find(|(name, _)| is_it(name)).map(|(name, it)| source(name, &it.text))
    }
}

impl Loader for Overlay<'_> {
    fn load(&self, wanted: &str, includer: &str) -> Result<Source, String> {
        let source = match self.search_path.load(wanted, includer) {
            Err(_) if let Some(unsaved) = self.unsaved(wanted, includer) => return Ok(unsaved),
            Err(_) if self.is_lenient => return Ok(source("<missing>", "")),
            loaded => loaded?,
        };
        let name = canonical(Path::new(&source.name));
        Ok(self
            .documents
            .get(&name)
            .map_or(Source { name: name.clone(), ..source }, |it| self::source(&name, &it.text)))
    }
}

fn source(name: &str, text: &str) -> Source {
    Source { name: name.to_owned(), bytes: text.as_bytes().to_vec().into() }
}

fn canonical(path: &Path) -> String {
    path.canonicalize().as_deref().unwrap_or(path).display().to_string()
}

fn name_of(uri: &str) -> String {
    path_of(uri).map_or(uri.to_owned(), |path| canonical(&path))
}

/// The top of the copy of Guardian's source that a file is in.
fn guardian_around(name: &str) -> Option<&Path> {
    let has = |folder: &Path, file| folder.join(file).is_file();
    Path::new(name)
        .ancestors()
        .find(|it| has(it, "kernel/kernel.tal") && has(it, "include/system.tal"))
}

impl Workspace {
    pub fn new(roots: Vec<PathBuf>, include: Vec<PathBuf>) -> Workspace {
        let all = source("<system procedures>", "?SOURCE stdlib.extdecs");
        Workspace {
            roots,
            include,
            documents: BTreeMap::new(),
            inclusions: Inclusions::default(),
            analyses: BTreeMap::new(),
            system_procedures: Indexed::of(&mut taltc_tal::analyse(all, &SearchPath::default()))
                .into(),
            exhibits: None,
        }
    }

    /// Guardian is taken to be compiled for the default system.
    fn search_path(&self, name: &str) -> SearchPath {
        let guardian = guardian_around(name);
        let folders = guardian.map(Path::to_owned).into_iter().chain(self.include.iter().cloned());
        let configuration = guardian.map(|_| Plan::new(&Configuration::standard(4)).source());
        SearchPath { folders: folders.map(Folder::Host).collect(), configuration }
    }

    fn read_inclusions(&mut self, name: &str, text: &str, changed: Option<std::time::SystemTime>) {
        let loader = Overlay {
            search_path: self.search_path(name),
            documents: &self.documents,
            is_lenient: false,
        };
        self.inclusions.read(name, text, changed, &loader);
    }

    pub fn edit(&mut self, uri: &str, text: &str) {
        let text: Rc<str> =
            text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n").into();
        let name = name_of(uri);
        self.read_inclusions(&name, &text, None);
        for (analysis, is_current) in self.analyses.values_mut() {
            *is_current &= !analysis.compilation.files.names().any(|it| it == name);
        }
        self.documents.insert(name, Document { uri: uri.to_owned(), text });
    }

    pub fn close(&mut self, uri: &str) {
        self.documents.remove(&name_of(uri));
        self.look_again();
    }

    /// Takes in whatever has changed on the disc.
    pub fn look_again(&mut self) {
        let near = self.documents.keys().filter_map(|name| match guardian_around(name) {
            Some(guardian) => Some((guardian.to_owned(), true)),
            None => Some((Path::new(name).parent()?.to_owned(), false)),
        });
        let folders = self.roots.iter().map(|root| (root.clone(), true)).chain(near);
        let sources = sources_in(folders.collect()).into_iter();
        let sources: BTreeMap<String, PathBuf> =
            sources.map(|path| (canonical(&path), path)).collect();
        self.inclusions
            .retain(|name| sources.contains_key(name) || self.documents.contains_key(name));
        for (name, path) in sources {
            if let Ok(changed) = path.metadata().and_then(|it| it.modified())
                && !self.documents.contains_key(&name)
                && !self.inclusions.knows(&name, changed)
            {
                self.read_inclusions(
                    &name,
                    &host::read_text(&path).unwrap_or_default(),
                    Some(changed),
                );
            }
        }
        // What is kept is only for a unit whose next analysis fails.
        self.analyses.retain(|_, (analysis, is_current)| {
            *is_current = false;
            analysis.compilation.files.names().any(|name| self.documents.contains_key(name))
        });
    }

    pub fn text(&self, name: &str) -> Option<Rc<str>> {
        let open = self.documents.get(name).map(|document| Rc::clone(&document.text));
        open.or_else(|| Some(host::read_text(name.as_ref()).ok()?.into()))
    }

    fn analyse(&mut self, unit: &str) -> Rc<Analysis> {
        let earlier = match self.analyses.get(unit) {
            Some((analysis, true)) => return Rc::clone(analysis),
            earlier => earlier.map(|(analysis, _)| Rc::clone(&analysis.indexed)),
        };
        let main = source(unit, &self.text(unit).unwrap_or_default());
        let mut loader = Overlay {
            search_path: self.search_path(unit),
            documents: &self.documents,
            is_lenient: false,
        };
        let mut compilation = taltc_tal::analyse(main.clone(), &loader);
        let mut indexed = Rc::new(Indexed::of(&mut compilation));
        let was_stopped =
            |indexed: &Indexed| indexed.index.definitions.is_empty() && compilation.has_errors();
        if was_stopped(&indexed) {
            loader.is_lenient = true;
            indexed = Indexed::of(&mut taltc_tal::analyse(main, &loader)).into();
        }
        let indexed = earlier.filter(|_| was_stopped(&indexed)).unwrap_or(indexed);
        let analysis = Rc::new(Analysis { compilation, indexed });
        self.analyses.insert(unit.to_owned(), (Rc::clone(&analysis), true));
        analysis
    }

    /// Of the nearest unit that has the file, or else of the file alone.
    pub fn analysis_with(&mut self, name: &str) -> Rc<Analysis> {
        let nearest = self.inclusions.units_with(name).first().map(|unit| self.analyse(unit));
        let Some(nearest) = nearest.filter(|it| it.indexed.file(name).is_some()) else {
            return self.analyse(name);
        };
        // A library's other sections are better read alone, if those that the unit has make sense so too.
        let (read, unread): (Vec<_>, Vec<_>) =
            nearest.sections_of(name).into_iter().partition(|it| it.1);
        let errors = |analysis: &Analysis| {
            read.iter().map(|(bytes, _)| analysis.errors_in(name, bytes)).sum::<usize>()
        };
        let alone = (!unread.is_empty()).then(|| self.analyse(name));
        alone.filter(|alone| errors(alone) <= errors(&nearest)).unwrap_or(nearest)
    }

    /// Of every unit that has the file. For one that is built in, those are the units being edited.
    pub fn analyses_with(&mut self, name: &str) -> Vec<Rc<Indexed>> {
        let analyses: Vec<_> = match Path::new(name).is_absolute() {
            true => {
                self.inclusions.units_with(name).iter().map(|unit| self.analyse(unit)).collect()
            }
            false => self.open_files().iter().map(|(name, _)| self.analysis_with(name)).collect(),
        };
        analyses.iter().map(|analysis| Rc::clone(&analysis.indexed)).collect()
    }

    /// The name and the URI of each, but for those that are built in.
    pub fn open_files(&self) -> Vec<(String, String)> {
        let exhibits = self.exhibits.as_ref().map(|folder| canonical(folder.path()));
        let own = self
            .documents
            .iter()
            .filter(|(name, _)| exhibits.as_ref().is_none_or(|it| !name.starts_with(it)));
        own.map(|(name, document)| (name.clone(), document.uri.clone())).collect()
    }

    pub fn view(&mut self, uri: &str) -> Option<View> {
        let name = name_of(uri);
        let (text, indexed) = (self.text(&name)?, Rc::clone(&self.analysis_with(&name).indexed));
        Some(View::new(&name, text, indexed, Rc::clone(&self.system_procedures)))
    }

    /// A built-in file is first written to a folder that lasts as long as the server.
    pub fn uri(&mut self, name: &str, text: &str) -> Option<String> {
        if let Some(document) = self.documents.get(name) {
            return Some(document.uri.clone());
        } else if !name.starts_with('<') {
            return Some(uri_of(name.as_ref()));
        }
        self.exhibits = self.exhibits.take().or_else(|| TempDir::with_prefix("taltc-").ok());
        let path =
            self.exhibits.as_ref()?.path().join(name.replace(['<', '>'], "")).with_extension("tal");
        if !path.exists() {
            std::fs::create_dir_all(path.parent()?)
                .and_then(|()| std::fs::write(&path, text))
                .ok()?;
        }
        Some(uri_of(&path))
    }
}
