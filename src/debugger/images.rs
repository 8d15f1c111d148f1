//! The code that processes run: the user's program, the kernel, and Guardian's own programs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use codespan_reporting::files::Files as _;
use taltc_asm::code_map::{CodeMap, RoutineSymbol};
use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Position, RoutineKind};
use taltc_link::Program;
use taltc_tal::Piece;
use taltc_tal::index::{DefinitionId, Site};

use super::Answer;
use crate::failure::Result;
use crate::host;
use crate::job::{self, RunOptions};
use crate::system::inspect::{Frame, Kernel};
use crate::toolchain::guardian::Build;
use crate::toolchain::{Indexed, Unit};

/// A place in [`Images`].
pub type ImageId = usize;
pub const PROGRAM: ImageId = 0;
pub const KERNEL: ImageId = 1;

/// A word of code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Spot {
    pub image: ImageId,
    pub address: u16,
}

pub struct Image {
    /// Of its file, or of the part of Guardian that it is.
    pub name: String,
    pub program: Program,
    pub units: Vec<Unit>,
    /// By the address of each routine whose source is known: its unit, and its place in that one's index.
    definitions: BTreeMap<u16, (usize, DefinitionId)>,
    /// The branches that only join the parts of an IF, a CASE or a loop, and have its heading's line.
    joints: BTreeSet<u16>,
}

pub struct Images {
    all: Vec<Image>,
    /// The procedures of the kernel that programs call.
    system_procedures: Vec<String>,
}

impl std::ops::Index<ImageId> for Images {
    type Output = Image;

    fn index(&self, id: ImageId) -> &Image {
        &self.all[id]
    }
}

/// Whether a source has this name, or a longer one that ends in it, with or without `.tal`.
fn is_called(file: &str, wanted: &str) -> bool {
    let [file, wanted] = [file, wanted].map(str::to_ascii_lowercase);
    let wanted = wanted.trim_start_matches("./");
    [wanted.to_owned(), format!("{wanted}.tal")].iter().any(|it| Path::new(&file).ends_with(it))
}

fn line_of(unit: &Unit, site: Site) -> u32 {
    unit.files.line_index(site.file, site.start).map_or(0, |line| line as u32 + 1)
}

fn op_at(program: &Program, address: u16) -> Option<Op> {
    Some(Instruction::decode(*program.code.get(usize::from(address))?)?.op)
}

/// Each is a run of one BUN, on a line that has other code.
fn joints(program: &Program) -> BTreeSet<u16> {
    let code = &program.map;
    let (lone, others): (Vec<_>, Vec<_>) = code.lines.iter().partition(|&&(start, _)| {
        let next = start.wrapping_add(1);
        op_at(program, start) == Some(Op::Bun)
            && (code.is_data(next) || code.source_at(next) != code.source_at(start))
    });
    let lines: BTreeSet<_> =
        others.iter().map(|&(_, it): &(u16, Position)| (it.file, it.line)).collect();
    lone.into_iter()
        .filter(|(_, it)| lines.contains(&(it.file, it.line)))
        .map(|(start, _)| start)
        .collect()
}

/// The line on which the statement starts that another goes on with.
fn start_of_statement(text: &str, line: u32) -> u32 {
    let lines: Vec<&str> = text.lines().take(line as usize).collect();
    let joins = |line: &str, is_first: bool| {
        let mut pieces = taltc_tal::pieces(line).into_iter().filter(|it| it.0 != Piece::Comment);
        let Some((piece, bytes)) = (if is_first { pieces.next() } else { pieces.next_back() })
        else {
            return false;
        };
        let (word, ends) =
            (line[bytes].to_ascii_uppercase(), [";", ")", "]", ":", ">", "->", "@", "#"]);
        piece == Piece::Symbol && !ends.contains(&&*word)
            || ["AND", "OR", "LAND", "LOR", "XOR"].contains(&&*word)
    };
    let pairs = lines.windows(2).rev().take_while(|it| joins(it[0], false) || joins(it[1], true));
    line - if lines.len() == line as usize { pairs.count() as u32 } else { 0 }
}

impl Image {
    fn new(name: String, Indexed { program, units }: Indexed) -> Image {
        let mut definitions = BTreeMap::new();
        for (number, unit) in units.iter().enumerate() {
            for (id, definition) in unit.index.definitions.iter().enumerate() {
                let Some((routine, end)) = definition.routine().and_then(|it| Some((it, it.end?)))
                else {
                    continue;
                };
                let lines = line_of(unit, definition.site)..=line_of(unit, end);
                let file = unit.files.name(definition.site.file).unwrap_or_default();
                let own = program.map.routines.iter().filter(|it| {
                    it.name == routine.public_name
                        && program
                            .map
                            .source_at(it.address)
                            .is_some_and(|it| it.0 == file && lines.contains(&it.1))
                });
                definitions.extend(own.map(|it| (it.address, (number, id))));
            }
        }
        Image { name, joints: joints(&program), program, units, definitions }
    }

    pub fn code(&self) -> &CodeMap {
        &self.program.map
    }

    /// The first instruction after those of a routine's heading, which make its frame if it needs one.
    pub fn body_of(&self, routine: &RoutineSymbol) -> u16 {
        let (code, first) = (self.code(), self.code().source_at(routine.address));
        let is_heading = match self.definition_at(routine.address) {
            Some((unit, id)) => {
                first.is_some_and(|it| it.1 == line_of(unit, unit.index.definitions[id].site))
            }
            None => op_at(&self.program, routine.address) == Some(Op::Adds),
        };
        let later =
            &code.lines[code.lines.partition_point(|&(start, _)| start <= routine.address)..];
        let own = later.iter().map(|&(start, _)| start);
        let mut own = own
            .take_while(|&start| is_heading && u32::from(start - routine.address) < routine.words);
        own.find(|&start| code.source_at(start) != first).unwrap_or(routine.address)
    }

    pub fn is_joint(&self, address: u16) -> bool {
        self.joints.contains(&address)
    }

    /// Whether a word is of the final END of the main procedure.
    pub fn ends_program(&self, address: u16) -> bool {
        let is_main = self
            .code()
            .routine_at(address)
            .and_then(|it| it.kind.attributes())
            .is_some_and(|it| it.main);
        let end = self
            .definition_at(address)
            .and_then(|(unit, id)| Some(line_of(unit, unit.index.definitions[id].routine()?.end?)));
        let lines = [address, self.code().routine_at(address).map_or(0, |it| self.body_of(it))];
        let [here, first] = lines.map(|it| self.code().source_at(it).map(|it| it.1));
        is_main && end == here && here != first
    }

    /// The compiler's record of the routine that has this word.
    pub fn definition_at(&self, address: u16) -> Option<(&Unit, DefinitionId)> {
        let &(unit, id) = self.definitions.get(&self.code().routine_at(address)?.address)?;
        Some((&self.units[unit], id))
    }

    /// As the source spells it.
    pub fn routine_name(&self, address: u16) -> Option<&str> {
        match self.definition_at(address) {
            Some((unit, id)) => Some(&unit.index.definitions[id].name),
            None => self.code().routine_at(address).map(|routine| routine.name.as_str()),
        }
    }

    /// As it was compiled, or for an object, as it is now.
    pub fn text_of(&self, file: &str) -> Option<String> {
        let compiled = self.units.iter().find_map(|unit| {
            unit.files.source(unit.files.names().position(|name| name == file)?).ok()
        });
        compiled.map(str::to_owned).or_else(|| host::read_text(file.as_ref()).ok())
    }

    fn routines_named(&self, name: &str) -> impl Iterator<Item = &RoutineSymbol> {
        let routines = self.code().routines.iter();
        routines
            .filter(move |it| it.kind != RoutineKind::Table && it.name.eq_ignore_ascii_case(name))
    }

    /// Each run of code of the statement on this line, or of the next line that has any. A loop's has two.
    fn addresses_of(&self, file: &str, line: u32) -> Vec<u16> {
        let code = self.code();
        let starts = code.lines.iter().filter(|&&(address, _)| {
            let is_in_file = code.source_at(address).is_some_and(|(name, _)| name == file);
            is_in_file && !code.is_data(address) && !self.is_joint(address)
        });
        let lines = starts.clone().map(|(_, position)| position.line);
        let statement = start_of_statement(&self.text_of(file).unwrap_or_default(), line);
        let before = lines.clone().filter(|it| (statement..=line).contains(it)).max();
        let chosen = before.or_else(|| lines.filter(|&it| it > line).min());
        let on_it = starts.filter(|(_, position)| Some(position.line) == chosen);
        on_it
            .filter_map(|&(address, _)| Some(address.max(self.body_of(code.routine_at(address)?))))
            .collect()
    }
}

impl Images {
    pub fn build(RunOptions { files, job, .. }: &RunOptions) -> Result<Images> {
        let configuration = job.count.default_system();
        let build = Build::new(&configuration, job.guardian.as_deref(), &job.source)?;
        let own = (job::program_name(files).to_owned(), job.source.indexed(files, &build.exports)?);
        let all = [own].into_iter().chain(build.indexed()?);
        let all = all.map(|(name, indexed)| Image::new(name, indexed));
        let system_procedures = build.exports.iter().map(|it| it.name.clone()).collect();
        Ok(Images { all: all.collect(), system_procedures })
    }

    /// What a process has in its user code space.
    pub fn run_by(&self, kernel: &Kernel, pin: u16) -> Option<ImageId> {
        let (name, candidates) = match kernel.role(pin) {
            Some(role) => (role.name().to_owned(), KERNEL..self.all.len()),
            None => (kernel.process(pin).program, PROGRAM..self.all.len()),
        };
        candidates.into_iter().find(|&id| self.all[id].name.eq_ignore_ascii_case(&name))
    }

    /// Where a frame is, in a process that has `user_code`.
    pub fn spot_of(frame: &Frame, user_code: Option<ImageId>) -> Option<Spot> {
        let image = if frame.is_in_system_code() { KERNEL } else { user_code? };
        Some(Spot { image, address: frame.p })
    }

    pub fn source_at(&self, Spot { image, address }: Spot) -> Option<(&str, u32)> {
        self.all[image].code().source_at(address)
    }

    pub fn is_in_system_procedure(&self, Spot { image, address }: Spot) -> bool {
        let routine = self.all[image].code().routine_at(address).filter(|_| image == KERNEL);
        routine.is_some_and(|routine| self.system_procedures.contains(&routine.name))
    }

    /// What `look` finds in the user's program, or else in all of Guardian.
    fn search<T>(&self, look: impl Fn(ImageId) -> Vec<T>) -> Vec<T> {
        let own = look(PROGRAM);
        if own.is_empty() { (KERNEL..self.all.len()).flat_map(look).collect() } else { own }
    }

    /// The sources that have this name, each with an image that has code from it.
    pub fn files_called(&self, name: &str) -> Answer<Vec<(ImageId, &str)>> {
        let found = self.search(|id| {
            let files = self.all[id].code().files.iter().filter(|file| is_called(file, name));
            files.map(|file| (id, file.as_str())).collect()
        });
        match found.iter().find(|(_, file)| *file != found[0].1) {
            _ if found.is_empty() => Err(format!("no source is called {name}").into()),
            Some((_, other)) => Err(format!("{name} could be {} or {other}", found[0].1).into()),
            None => Ok(found),
        }
    }

    /// Each routine that has this name. The user's own hide the library's, and the kernel's hide those of
    /// Guardian's programs.
    pub fn routines_named(&self, name: &str) -> Answer<Vec<(ImageId, &RoutineSymbol)>> {
        let mut found =
            self.search(|id| self.all[id].routines_named(name).map(|it| (id, it)).collect());
        let rank = |&(image, routine): &(ImageId, &RoutineSymbol)| {
            let file = self.source_at(Spot { image, address: routine.address });
            (image > KERNEL, file.is_some_and(|(name, _)| name.starts_with("<stdlib>")))
        };
        let best = found.iter().map(rank).min();
        found.retain(|it| Some(rank(it)) == best);
        if found.is_empty() {
            Err(format!("no procedure is called {name}").into())
        } else {
            Ok(found)
        }
    }

    /// The words that `FILE:LINE`, `FILE:PROCEDURE`, `PROCEDURE` or a `LINE` of `default_file` stands for.
    pub fn locate(&self, place: &str, default_file: &str) -> Answer<Vec<Spot>> {
        let body =
            |image: ImageId, routine| Spot { image, address: self.all[image].body_of(routine) };
        let (file, rest) = match place.rsplit_once(':') {
            Some((file, rest)) => (file.trim(), rest.trim()),
            None if place.starts_with(|it: char| it.is_ascii_digit()) => (default_file, place),
            None => {
                return Ok(self
                    .routines_named(place)?
                    .into_iter()
                    .map(|(id, it)| body(id, it))
                    .collect());
            }
        };
        let mut spots = Vec::new();
        for (image, file) in self.files_called(file)? {
            let own = &self.all[image];
            match rest.parse() {
                Ok(line) => spots.extend(
                    own.addresses_of(file, line).into_iter().map(|address| Spot { image, address }),
                ),
                Err(_) => {
                    let bodies = own.routines_named(rest).map(|routine| body(image, routine));
                    spots.extend(
                        bodies.filter(|&it| self.source_at(it).is_some_and(|it| it.0 == file)),
                    )
                }
            }
        }
        spots.dedup();
        if spots.is_empty() {
            Err(format!("{file} has no code at {rest}").into())
        } else {
            Ok(spots)
        }
    }

    /// Where the user's program starts.
    pub fn main(&self) -> Option<Spot> {
        let own = &self.all[PROGRAM];
        let mut routines = own.code().routines.iter();
        let main = routines.find(|it| it.kind.attributes().is_some_and(|it| it.main))?;
        Some(Spot { image: PROGRAM, address: own.body_of(main) })
    }
}
