//! A record file and one open of it, as plainly as they can be put. Every search is a scan.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Structure {
    Relative = 1,
    EntrySequenced,
    KeySequenced,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Key {
    pub offset: usize,
    pub width: usize,
    pub is_unique: bool,
    pub has_null: bool,
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub structure: Structure,
    pub record_bytes: usize,
    pub block_bytes: usize,
    /// The primary key, which has no width if it is a number, and then the alternates.
    pub keys: Vec<Key>,
}

/// What `puppet.tal` makes a record from. `number` is its place, unless it is key-sequenced.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    pub number: i16,
    pub bytes: usize,
    pub fill: u8,
    pub values: [i16; 4],
}

pub type Error = i16;
const END_OF_FILE: Error = 1;
const EXISTS: Error = 10;
const MISSING: Error = 11;
const BAD_COUNT: Error = 21;
const BAD_KEY: Error = 46;

pub const NULL: u8 = b'-';
pub const APPEND: i16 = -1;
pub const ANY_PLACE: i16 = -2;
pub const EXACT: u16 = 2;
pub const SKIP: u16 = 0x8000;
pub const BACKWARDS: u16 = 0x4000;
pub const FROM_LAST: u16 = 0x2000;

impl Shape {
    pub fn is_keyed(&self) -> bool {
        self.structure == Structure::KeySequenced
    }

    fn field(&self, record: &Record, key: usize) -> Vec<u8> {
        let Key { offset, width, .. } = self.keys[key];
        let (mut field, value) = (vec![NULL; width], record.values[key]);
        if value >= 0 {
            for (at, shift) in [(0, 6), (width / 2, 3), (width - 1, 0)] {
                field[at] = ((value >> shift & 7) * 255 / 7) as u8;
            }
        }
        field.truncate(record.bytes.saturating_sub(offset));
        field
    }

    fn primary(&self, record: &Record) -> Vec<u8> {
        match self.is_keyed() {
            true => self.field(record, 0),
            false => i32::from(record.number).to_be_bytes().to_vec(),
        }
    }

    /// An alternate key's value, if it puts the record in that index.
    fn indexed(&self, record: &Record, key: usize) -> Option<Vec<u8>> {
        let field = self.field(record, key);
        let is_null = self.keys[key].has_null && record.values[key] < 0;
        (field.len() == self.keys[key].width && !is_null).then_some(field)
    }

    /// What orders the records when they are read by a key.
    pub fn whole_key(&self, record: &Record, key: usize) -> Vec<u8> {
        let alternate = if key == 0 { Vec::new() } else { self.field(record, key) };
        [alternate, self.primary(record)].concat()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Search {
    pub key: usize,
    pub mode: u16,
    pub value: Vec<u8>,
    pub compared: usize,
    pub has_read: bool,
}

#[derive(Clone, Debug)]
pub enum Position {
    Numbered { current: i16, next: i16 },
    Keyed(Search),
}

pub struct Model {
    pub shape: Shape,
    pub records: BTreeMap<Vec<u8>, Record>,
    pub position: Position,
    /// How many places have ever been used.
    pub end: i16,
}

impl Model {
    pub fn new(shape: Shape) -> Model {
        let position = match shape.is_keyed() {
            true => Position::Keyed(Search::default()),
            false => Position::Numbered { current: 0, next: 0 },
        };
        Model { shape, records: BTreeMap::new(), position, end: 0 }
    }

    fn numbered(&self, number: i16) -> Option<Record> {
        self.records.get(&i32::from(number).to_be_bytes()[..]).copied()
    }

    fn ordered_by(&self, key: usize) -> BTreeMap<Vec<u8>, Record> {
        let records = self.records.values().copied();
        let listed = records.filter(|record| key == 0 || self.shape.indexed(record, key).is_some());
        listed.map(|record| (self.shape.whole_key(&record, key), record)).collect()
    }

    fn next_in(&self, search: &Search) -> Option<(Vec<u8>, Record)> {
        let (value, has) = (&search.value, |bits| search.mode & bits == bits);
        let width = self.shape.keys[search.key].width;
        let is_whole_alternate = search.key > 0 && value.len() == width;
        let mut all = self.ordered_by(search.key).into_iter();
        let (key, record) = if has(BACKWARDS) && (search.has_read || has(SKIP)) {
            all.rfind(|(key, _)| key < value)
        } else if has(BACKWARDS | FROM_LAST) {
            all.rfind(|(key, _)| key < value || key.starts_with(value))
        } else if search.has_read || has(SKIP) {
            let skips_all = is_whole_alternate && !search.has_read;
            all.find(|(key, _)| key > value && !(skips_all && key.starts_with(value)))
        } else {
            all.find(|(key, _)| key >= value)
        }?;
        let is_in_set = match search.mode & 3 {
            0 => true,
            EXACT if search.key == 0 => key == value[..search.compared],
            EXACT if search.compared < width => false,
            _ => key.starts_with(&value[..search.compared]),
        };
        is_in_set.then_some((key, record))
    }

    pub fn read(&mut self) -> Result<Record, Error> {
        let (record, position) = match &self.position {
            &Position::Numbered { next, .. } => {
                let mut rest = self.records.values().filter(|it| next >= 0 && it.number >= next);
                let record = *rest.next().ok_or(END_OF_FILE)?;
                (record, Position::Numbered { current: record.number, next: record.number + 1 })
            }
            Position::Keyed(search) => {
                let (value, record) = self.next_in(search).ok_or(END_OF_FILE)?;
                (record, Position::Keyed(Search { value, has_read: true, ..search.clone() }))
            }
        };
        self.position = position;
        Ok(record)
    }

    /// The primary key of the current record, which need not exist. A unique key is looked up only once.
    fn current_key(&mut self) -> Result<Vec<u8>, Error> {
        let search = match &self.position {
            Position::Numbered { current, .. } => {
                return Ok(i32::from(*current).to_be_bytes().into());
            }
            Position::Keyed(search) if search.key == 0 => return Ok(search.value.clone()),
            Position::Keyed(search) => search.clone(),
        };
        let Key { width, is_unique, .. } = self.shape.keys[search.key];
        if search.value.len() > width {
            let primary = search.value[width..].to_vec();
            let is_known = search.has_read || self.records.contains_key(&primary);
            return if is_known { Ok(primary) } else { Err(MISSING) };
        }
        if !is_unique {
            return Err(BAD_KEY);
        }
        let mut keys = self.ordered_by(search.key).into_keys();
        let value = keys.find(|key| key[..width] == search.value).ok_or(MISSING)?;
        let primary = value[width..].to_vec();
        self.position = Position::Keyed(Search { value, ..search });
        Ok(primary)
    }

    pub fn read_update(&mut self) -> Result<Record, Error> {
        let key = self.current_key()?;
        self.records.get(&key).copied().ok_or(MISSING)
    }

    fn check_length(&self, record: &Record) -> Result<(), Error> {
        let may_be_empty = self.shape.structure == Structure::EntrySequenced;
        if record.bytes > self.shape.record_bytes || record.bytes == 0 && !may_be_empty {
            return Err(BAD_COUNT);
        }
        if self.shape.primary(record).is_empty() { Err(BAD_KEY) } else { Ok(()) }
    }

    fn store(&mut self, record: Record) -> Result<Record, Error> {
        let (shape, primary) = (&self.shape, self.shape.primary(&record));
        for key in (1..shape.keys.len()).filter(|&key| shape.keys[key].is_unique) {
            let value = shape.indexed(&record, key);
            let mut others = self.records.iter().filter(|(other, _)| **other != primary);
            if value.is_some() && others.any(|(_, other)| shape.indexed(other, key) == value) {
                return Err(EXISTS);
            }
        }
        self.records.insert(primary, record);
        self.end = self.end.max(record.number + 1);
        Ok(record)
    }

    pub fn write(&mut self, mut record: Record) -> Result<Record, Error> {
        let next = match self.position {
            Position::Keyed(_) if self.shape.is_keyed() => None,
            Position::Keyed(_) => return Err(BAD_KEY),
            Position::Numbered { next, .. } => Some(next),
        };
        record.number = match (self.shape.structure, next) {
            (Structure::Relative, Some(ANY_PLACE)) => {
                (0..self.end).find(|&number| self.numbered(number).is_none()).unwrap_or(self.end)
            }
            (Structure::Relative, Some(next @ 0..)) => next,
            _ => self.end,
        };
        self.check_length(&record)?;
        if self.records.contains_key(&self.shape.primary(&record)) {
            return Err(EXISTS);
        }
        self.store(record)?;
        if let Some(next) = next {
            let next = if next < 0 { next } else { record.number + 1 };
            self.position = Position::Numbered { current: record.number, next };
        }
        Ok(record)
    }

    pub fn write_update(&mut self, record: Record) -> Result<Record, Error> {
        let key = self.current_key()?;
        if key.is_empty() {
            return Err(MISSING);
        }
        if record.bytes > 0 {
            if self.shape.is_keyed() && self.shape.primary(&record) != key {
                return Err(BAD_KEY);
            }
            self.check_length(&record)?;
        }
        let old = *self.records.get(&key).ok_or(MISSING)?;
        if self.shape.structure == Structure::EntrySequenced {
            if record.bytes != old.bytes {
                return Err(BAD_COUNT);
            }
        } else if record.bytes == 0 {
            self.records.remove(&key);
            return Ok(Record { number: old.number, ..record });
        }
        self.store(Record { number: old.number, ..record })
    }
}
