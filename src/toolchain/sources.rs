//! Finds the file that a `?SOURCE` directive names, on the host or among those built in.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry, include_dir};
use taltc_tal::{Loader, Source};

use crate::host;

static STDLIB: Dir = include_dir!("$CARGO_MANIFEST_DIR/stdlib");
static GUARDIAN: Dir = include_dir!("$CARGO_MANIFEST_DIR/guardian");
static BANK: Dir = include_dir!("$CARGO_MANIFEST_DIR/examples/bank");

/// The built-in trees, and how the names of their files begin.
static TREES: [(&str, &Dir); 3] =
    [("<stdlib>/", &STDLIB), ("<guardian>/", &GUARDIAN), ("<bank>/", &BANK)];

#[derive(Clone)]
pub enum Folder {
    Host(PathBuf),
    BuiltIn { prefix: &'static str, dir: &'static Dir<'static> },
}

impl Folder {
    fn tree(index: usize) -> Folder {
        Folder::BuiltIn { prefix: TREES[index].0, dir: TREES[index].1 }
    }

    pub fn guardian() -> Folder {
        Folder::tree(1)
    }

    pub fn bank() -> Folder {
        Folder::tree(2)
    }

    /// The folder that holds the source with this name.
    fn around(source: &str) -> Folder {
        let parent = |path| Path::new(path).parent().unwrap_or(Path::new(""));
        let built_in = TREES.iter().find_map(|&(prefix, root)| {
            let dir = root.get_dir(parent(source.strip_prefix(prefix)?)).unwrap_or(root);
            Some(Folder::BuiltIn { prefix, dir })
        });
        built_in.unwrap_or_else(|| Folder::Host(parent(source).to_owned()))
    }

    fn subfolder(&self, name: &str) -> Option<Folder> {
        match *self {
            Folder::Host(ref path) => host_entry(path, name, Path::is_dir).map(Folder::Host),
            Folder::BuiltIn { prefix, dir } => {
                Some(Folder::BuiltIn { prefix, dir: built_in_entry(dir, name)?.as_dir()? })
            }
        }
    }

    fn file(&self, name: &str) -> Option<Result<Source, String>> {
        match *self {
            Folder::Host(ref folder) => {
                let path = host_entry(folder, name, Path::is_file)?;
                let name = path.display().to_string();
                Some(match host::read_file(&path) {
                    Ok(bytes) => Ok(Source { name, bytes: bytes.into() }),
                    Err(error) => Err(format!("cannot read {name}: {error}")),
                })
            }
            Folder::BuiltIn { prefix, dir } => {
                let file = built_in_entry(dir, name)?.as_file()?;
                let name = format!("{prefix}{}", file.path().display());
                Some(Ok(Source { name, bytes: Cow::Borrowed(file.contents()) }))
            }
        }
    }

    /// Follows folder names to a file's, which may lack its extension.
    pub fn find(&self, route: &[&str], extension: &str) -> Option<Result<Source, String>> {
        match route {
            [] => None,
            [file] => self.file(&format!("{file}{extension}")).or_else(|| self.file(file)),
            [first, rest @ ..] => {
                let unsigned = || self.subfolder(first.strip_prefix(['$', '\\'])?);
                self.subfolder(first).or_else(unsigned)?.find(rest, extension)
            }
        }
    }
}

fn is_named(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name))
}

fn built_in_entry(dir: &'static Dir, name: &str) -> Option<&'static DirEntry<'static>> {
    dir.entries().iter().find(|entry| is_named(entry.path(), name))
}

/// The entry with exactly this name, or else the first that has it in another case.
fn host_entry(folder: &Path, name: &str, is_wanted: fn(&Path) -> bool) -> Option<PathBuf> {
    Some(folder.join(name)).filter(|exact| is_wanted(exact)).or_else(|| {
        let entries = Path::new(".").join(folder).read_dir().ok()?;
        let paths = entries.flatten().map(|entry| folder.join(entry.file_name()));
        paths.filter(|path| is_named(path, name) && is_wanted(path)).min()
    })
}

/// Looks beside the includer, then in the include folders, then in the standard library.
#[derive(Default)]
pub struct SearchPath {
    pub folders: Vec<Folder>,
    /// What `?SOURCE configuration` gives, while Guardian is being compiled.
    pub configuration: Option<String>,
}

impl SearchPath {
    pub fn find(
        &self,
        wanted: &str,
        includer: &str,
        extension: &str,
    ) -> Option<Result<Source, String>> {
        let parts: Vec<&str> = wanted.split('.').collect();
        let last = parts[parts.len() - 1];
        let alias = if last.eq_ignore_ascii_case("extdecs0") { "extdecs" } else { last };
        let routes: [&[&str]; 4] = [&[wanted], &parts, &[last], &[alias]];
        let (beside, stdlib) = (Folder::around(includer), Folder::tree(0));
        // `stdlib.server` is the library's, even beside a program that is called `server.tal`.
        if let [library, part] = parts[..]
            && library.eq_ignore_ascii_case("stdlib")
            && let Some(found) = stdlib.find(&[part], extension)
        {
            return Some(found);
        }
        let folders = || std::iter::once(&beside).chain(&self.folders).chain([&stdlib]);
        routes.iter().find_map(|route| folders().find_map(|folder| folder.find(route, extension)))
    }
}

impl Loader for SearchPath {
    fn load(&self, wanted: &str, includer: &str) -> Result<Source, String> {
        if let Some(text) = &self.configuration
            && wanted.eq_ignore_ascii_case("configuration")
        {
            let bytes = text.clone().into_bytes().into();
            return Ok(Source { name: "<configuration>".to_owned(), bytes });
        }
        self.find(wanted, includer, ".tal").unwrap_or_else(|| {
            Err("it is not beside this file, in a folder given with -I, or in the standard library".to_owned())
        })
    }
}
