//! The line table as a DWARF 4 `.debug_line` section, which `readelf -wL` shows.

use gimli::write::{self, EndianVec, LineProgram, LineString};
use gimli::{BigEndian, DebugLine, DebugLineOffset, Encoding, Format, LineEncoding};

use crate::code_map::CodeMap;
use crate::module::Position;

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 4 };

/// DWARF ends a list of names with an empty one, and a name with a zero byte.
fn line_string(name: &str) -> LineString {
    LineString::String(if name.is_empty() { "?".into() } else { name.replace('\0', "?").into() })
}

pub fn write(map: &CodeMap, code_words: usize) -> write::Result<Vec<u8>> {
    let (here, encoding) = (line_string("."), LineEncoding::default());
    let mut program = LineProgram::new(ENCODING, encoding, here.clone(), None, here, None);
    let directory = program.default_directory();
    let files: Vec<_> =
        map.files.iter().map(|name| program.add_file(line_string(name), directory, None)).collect();
    program.begin_sequence(Some(write::Address::Constant(0)));
    for &(address, position) in &map.lines {
        let row = program.row();
        row.address_offset = 2 * u64::from(address);
        row.file = files[position.file as usize];
        row.line = position.line.into();
        program.generate_row();
    }
    program.end_sequence(2 * code_words as u64);
    let mut section = write::DebugLine(EndianVec::new(BigEndian));
    program.write(&mut section, ENCODING, &mut Default::default(), &mut Default::default())?;
    Ok(section.0.into_vec())
}

pub fn read(bytes: &[u8], map: &mut CodeMap) -> gimli::Result<()> {
    let program = DebugLine::new(bytes, BigEndian).program(DebugLineOffset(0), 4, None, None)?;
    map.files.extend(program.header().file_names().iter().map(|file| match file.path_name() {
        gimli::AttributeValue::String(name) => name.to_string_lossy().into_owned(),
        _ => String::new(),
    }));
    let mut rows = program.rows();
    while let Some((_, row)) = rows.next_row()? {
        let file = row.file_index().wrapping_sub(1);
        if !row.end_sequence() && file < map.files.len() as u64 {
            let line = row.line().map_or(0, |line| line.get() as u32);
            map.lines.push(((row.address() / 2) as u16, Position { file: file as u32, line }));
        }
    }
    Ok(())
}
