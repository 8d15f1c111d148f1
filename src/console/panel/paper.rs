//! What the console has printed, as a printing terminal's paper would have it.

use std::collections::VecDeque;

const KEPT_LINES: usize = 500;
const LONGEST_LINE: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Narration,
    /// A fault, a repair or a halt.
    Order,
}

#[derive(Default)]
pub struct Paper {
    lines: VecDeque<(String, Ink)>,
    /// The line in progress, and where on it the next character goes.
    open: Vec<u8>,
    column: usize,
    /// The last line is narration that the next goes on from.
    is_in_paragraph: bool,
    /// How far it has been wound back.
    pub lines_back: usize,
}

impl Paper {
    pub fn print(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match byte {
                b'\n' => {
                    let line =
                        String::from_utf8_lossy(&std::mem::take(&mut self.open)).into_owned();
                    self.column = 0;
                    // Each message that breaks into a prompt leaves one of these, and there is little room.
                    if !matches!(line.trim(), "" | ":") {
                        self.interject(&line, Ink::Plain);
                    }
                }
                b'\r' => self.column = 0,
                0x08 => self.column = self.column.saturating_sub(1),
                _ if byte.is_ascii_control() || self.column == LONGEST_LINE => {}
                _ => {
                    self.open.resize(self.open.len().max(self.column + 1), b' ');
                    self.open[self.column] = if byte.is_ascii() { byte } else { b'?' };
                    self.column += 1;
                }
            }
        }
    }

    /// Joins lines into paragraphs, which can then be folded to any width. An empty line ends one.
    pub fn narrate(&mut self, words: &str) {
        let is_continued = self.is_in_paragraph && !words.is_empty();
        let start = self.lines.pop_back_if(|line| is_continued && line.0.len() < LONGEST_LINE);
        self.interject(&(start.map_or(String::new(), |it| it.0 + " ") + words), Ink::Narration);
        self.is_in_paragraph = !words.is_empty();
    }

    /// Adds whole lines above the one in progress. What has been wound back to stays in sight.
    pub fn interject(&mut self, lines: &str, ink: Ink) {
        self.is_in_paragraph = false;
        self.lines.extend(lines.lines().map(|line| (line.replace(char::is_control, " "), ink)));
        self.lines.drain(..self.lines.len().saturating_sub(KEPT_LINES));
        if self.lines_back > 0 {
            self.scroll(lines.lines().count() as isize);
        }
    }

    pub fn scroll(&mut self, lines: isize) {
        self.lines_back =
            self.lines_back.saturating_add_signed(lines).min(self.lines.len().saturating_sub(1));
    }

    /// The last rows, with long lines folded, and where in the very last the cursor is.
    pub fn rows(&self, width: usize, height: usize) -> (Vec<(String, Ink)>, usize) {
        let mut open = self.open.clone();
        open.resize(self.column.max(open.trim_ascii_end().len()), b' ');
        let start = self.column / width * width;
        let lines = self.lines.iter().rev().skip(self.lines_back).take(height).rev();
        let lines =
            lines.flat_map(|(line, ink)| fold(line, width).into_iter().map(|row| (row, *ink)));
        let open = open.chunks(width).chain([&[][..]]).take(start / width + 1);
        let mut rows: Vec<_> = lines
            .chain(open.map(|it| (String::from_utf8_lossy(it).into_owned(), Ink::Plain)))
            .collect();
        rows.drain(..rows.len().saturating_sub(height));
        (rows, self.column - start)
    }
}

/// Breaks at a blank where there is one.
fn fold(line: &str, width: usize) -> Vec<String> {
    let (mut rest, mut rows) = (line.trim_end(), Vec::new());
    while let Some((limit, _)) = rest.char_indices().nth(width) {
        let end = rest[..limit].rfind(' ').filter(|&end| end > 0).unwrap_or(limit);
        rows.push(rest[..end].to_owned());
        rest = rest[end..].trim_start();
    }
    rows.push(rest.to_owned());
    rows
}
