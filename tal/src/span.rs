//! Places in the source.
//!
//! Each file, and each expansion of a DEFINE, is given a region of one shared range of numbers. So
//! a place is a single `u32`, and still tells where its text was written and where it was used.

use std::ops::Range;

use taltc_asm::module::Position;

use crate::files::{FileId, Files, Source};
use crate::names::Symbol;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Span {
        Span { start, end }
    }

    pub fn to(self, last: Span) -> Span {
        Span::new(self.start, last.end)
    }
}

#[derive(Clone, Copy)]
enum Origin {
    File(FileId),
    /// A copy of the text that starts at `body`, made by the use of a DEFINE at `site`.
    Expansion {
        define: Symbol,
        body: u32,
        site: Span,
    },
}

#[derive(Default)]
pub struct SourceMap {
    pub files: Files,
    /// Where each region starts, in ascending order.
    regions: Vec<(u32, Origin)>,
    file_starts: Vec<u32>,
    next: u32,
}

impl SourceMap {
    /// Also gives the place of the file's first byte, or `None` if the numbers have run out.
    pub fn add_file(&mut self, source: Source) -> Option<(FileId, u32)> {
        let file = self.files.add(source);
        if file == self.file_starts.len() {
            let start = self.add_region(self.files.file(file).text.len(), Origin::File(file))?;
            self.file_starts.push(start);
        }
        Some((file, *self.file_starts.get(file)?))
    }

    /// Gives the place that stands for the start of `body` in this expansion.
    pub fn add_expansion(&mut self, define: Symbol, body: Span, site: Span) -> Option<u32> {
        let origin = Origin::Expansion { define, body: body.start, site };
        self.add_region((body.end - body.start) as usize, origin)
    }

    fn add_region(&mut self, length: usize, origin: Origin) -> Option<u32> {
        let start = self.next;
        // One spare number keeps the end of a region apart from the start of the next.
        self.next = start.checked_add(u32::try_from(length + 1).ok()?)?;
        self.regions.push((start, origin));
        Some(start)
    }

    /// The region of a place, and the offset in it.
    fn region(&self, place: u32) -> (Origin, u32) {
        let after = self.regions.partition_point(|&(start, _)| start <= place);
        let region = after.checked_sub(1).map(|index| self.regions[index]);
        region.map_or((Origin::File(0), 0), |(start, origin)| (origin, place - start))
    }

    /// Follows expansions outwards, by the start or end of each use, until a file is reached.
    fn in_file(&self, mut place: u32, edge: fn(Span) -> u32) -> (FileId, usize) {
        loop {
            match self.region(place) {
                (Origin::File(file), offset) => return (file, offset as usize),
                (Origin::Expansion { site, .. }, _) => place = edge(site),
            }
        }
    }

    /// The text that a reader would point at: for what a DEFINE made, the use of the DEFINE.
    pub fn locate(&self, span: Span) -> (FileId, Range<usize>) {
        let (file, start) = self.in_file(span.start, |site| site.start);
        let (end_file, end) = self.in_file(span.end, |site| site.end);
        (file, start..if end_file == file { end.max(start) } else { start })
    }

    /// A token as it is written, be that in the body of a DEFINE.
    pub fn spelling(&self, token: Span) -> &str {
        let (file, range) = self.locate(self.expansions(token).next().map_or(token, |(_, at)| at));
        self.files.file(file).text.get(range).unwrap_or_default()
    }

    pub fn position(&self, span: Span) -> Position {
        let (file, offset) = self.in_file(span.start, |site| site.start);
        Position { file: file as u32, line: self.files.file(file).line_index(offset) as u32 + 1 }
    }

    /// The DEFINEs that a span came through, innermost first, with the text in the body of each.
    pub fn expansions(&self, mut span: Span) -> impl Iterator<Item = (Symbol, Span)> {
        std::iter::from_fn(move || {
            let (Origin::Expansion { define, body, site }, start) = self.region(span.start) else {
                return None;
            };
            let (_, end) = self.region(span.end);
            let same_region = span.end - end == span.start - start;
            let end = if same_region { end } else { start };
            span = site;
            Some((define, Span::new(body + start, body + end)))
        })
    }
}
