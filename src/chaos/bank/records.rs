//! Reads record files from their bytes, as `docs/formats.md` describes them. Each function gives
//! `None` for a file that is damaged.

const HEADER_WORDS: usize = 4;
/// No tree of the bank's is deeper.
const DEEPEST_LEVEL: u16 = 8;

fn word(bytes: &[u8], index: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(2 * index..)?.first_chunk()?).into())
}

/// A word of length, and then the record.
fn record_at(bytes: &[u8], index: usize) -> Option<&[u8]> {
    bytes.get(2 * index + 2..)?.get(..word(bytes, index)?)
}

fn in_block(block: &[u8]) -> Option<Vec<&[u8]>> {
    (0..word(block, 0)?).map(|slot| record_at(block, word(block, HEADER_WORDS + slot)?)).collect()
}

pub fn relative(file: &[u8], record_bytes: usize) -> Option<Vec<&[u8]>> {
    file.chunks(record_bytes + 2).map(|place| record_at(place, 0)).collect()
}

pub fn entry_sequenced(file: &[u8], block_bytes: usize) -> Option<Vec<&[u8]>> {
    Some(file.chunks(block_bytes).map(in_block).collect::<Option<Vec<_>>>()?.concat())
}

pub fn key_sequenced(file: &[u8], block_bytes: usize) -> Option<Vec<&[u8]>> {
    below(&file.chunks(block_bytes).collect::<Vec<_>>(), 0, DEEPEST_LEVEL.into())
}

fn below<'a>(blocks: &[&'a [u8]], number: usize, above_level: usize) -> Option<Vec<&'a [u8]>> {
    let block = blocks.get(number)?;
    let (level, records) = (word(block, 1).filter(|&it| it < above_level)?, in_block(block)?);
    if level == 0 {
        return Some(records);
    }
    let children = records.iter().map(|entry| below(blocks, word(entry, 0)?, level));
    Some(children.collect::<Option<Vec<_>>>()?.concat())
}
