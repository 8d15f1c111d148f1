//! Chooses a file's shape and the calls on it from a seed, and writes them for `puppet.tal` with the
//! outcomes that the model gives.

use fastrand::Rng;

use super::model::{
    ANY_PLACE, APPEND, BACKWARDS, Error, FROM_LAST, Key, Model, NULL, Position, Record, SKIP,
    Search, Shape, Structure,
};

/// In the order of the puppet's. Each alternate key's KEYPOSITION follows the primary's.
#[derive(Clone, Copy)]
enum Call {
    Write,
    WriteUpdate,
    Read,
    ReadUpdate,
    Position,
    KeyPosition,
}

pub struct Script {
    random: Rng,
    pub model: Model,
    pub steps: Vec<[i16; 9]>,
}

fn choose_shape(seed: u64, random: &mut Rng) -> Shape {
    use Structure::*;
    let structure = [KeySequenced, Relative, KeySequenced, EntrySequenced][seed as usize % 4];
    let block_bytes = 512usize << ((seed + seed / 4) % 4);
    let longest = block_bytes - if structure == KeySequenced { 34 } else { 24 };
    let widths = [random.usize(1..5), random.usize(3..40), random.usize(100..249), 255];
    let width = if structure == KeySequenced { widths[random.usize(..4)] } else { 0 };
    let mut keys = vec![Key { offset: random.usize(..9), width, ..Key::default() }];
    let mut used = keys[0].offset + width;
    for _ in 0..3 {
        let room = 253usize.saturating_sub(width.max(4)).min(longest.saturating_sub(used + 1));
        let width = [3, 9, room][random.usize(..3)].min(room);
        if width > 0 && random.u8(..4) > 0 {
            let (is_unique, has_null) = (width > 2 && random.u8(..3) == 0, random.bool());
            keys.push(Key { offset: used + 1, width, is_unique, has_null });
            used += width + 1;
        }
    }
    let record_bytes = [longest, random.usize(used..=longest), used][random.usize(..3)].max(1);
    Shape { structure, record_bytes, block_bytes, keys }
}

impl Script {
    /// Fills a file, mixes all calls, deletes all that can be, and then starts again.
    pub fn new(seed: u64, steps: usize) -> Script {
        let mut random = Rng::with_seed(seed);
        let model = Model::new(choose_shape(seed, &mut random));
        let mut script = Script { random, model, steps: Vec::new() };
        script.mix_until(steps / 4, 90);
        script.mix_until(steps / 2, 15);
        script.read_through(true);
        script.mix_until(steps, 50);
        script.read_through(false);
        script
    }

    fn note(&mut self, call: i16, error: Error, record: Record, [first, second]: [i16; 2]) {
        let [a, b, c, d] = record.values;
        self.steps.push([call, error, record.number, first, second, a, b, c, d]);
    }

    fn call(&mut self, call: Call, given: Record) -> Option<Record> {
        let outcome = match call {
            Call::Write => self.model.write(given),
            Call::WriteUpdate => self.model.write_update(given),
            Call::Read => self.model.read(),
            _ => self.model.read_update(),
        };
        let record = outcome.unwrap_or(given);
        let contents = [record.bytes as i16, record.fill.into()];
        self.note(call as i16, outcome.err().unwrap_or(0), record, contents);
        outcome.ok()
    }

    fn any_record(&mut self) -> Record {
        let (random, shape) = (&mut self.random, &self.model.shape);
        let mut values = [0; 4];
        for (number, key) in shape.keys.iter().enumerate() {
            let repeats = number > 0 && !key.is_unique && random.bool();
            values[number] = if repeats { 73 * random.i16(0..8) } else { random.i16(0..512) };
            if random.u8(..8) == 0 {
                values[number] = -1;
            }
        }
        let whole = shape.keys.iter().map(|key| key.offset + key.width).max().unwrap_or(0);
        let bytes = match random.u8(..10) {
            0 => random.usize(..=shape.record_bytes + 1),
            1..4 => shape.record_bytes,
            4..7 => whole,
            _ => random.usize(whole..=shape.record_bytes),
        };
        Record { number: 0, bytes, fill: random.u8(..), values }
    }

    fn position(&mut self, number: i16) {
        self.model.position = Position::Numbered { current: number, next: number };
        self.note(Call::Position as i16, 0, Record { number, ..Record::default() }, [0, 0]);
    }

    fn position_by_key(
        &mut self,
        record: Record,
        key: usize,
        bytes: usize,
        compare: usize,
        mode: u16,
    ) {
        let shape = &self.model.shape;
        let value = shape.whole_key(&Record { bytes: usize::MAX, ..record }, key)[..bytes].to_vec();
        let compared = if compare == 0 { bytes.min(shape.keys[key].width) } else { compare };
        self.model.position =
            Position::Keyed(Search { key, mode, value, compared, has_read: false });
        let lengths = (compare << 8 | bytes) as i16;
        self.note(Call::KeyPosition as i16 + key as i16, 0, record, [lengths, mode as i16]);
    }

    fn position_by_number(&mut self) {
        let (end, is_relative) =
            (self.model.end, self.model.shape.structure == Structure::Relative);
        let number = match self.random.u8(..4) {
            0 if is_relative => ANY_PLACE,
            1 | 2 if is_relative => self.random.i16(0..end + 6),
            1 | 2 if end > 0 => self.random.i16(0..end),
            _ => APPEND,
        };
        self.position(number);
    }

    fn position_anywhere(&mut self) {
        let (shape, count) = (self.model.shape.clone(), self.model.records.len());
        let key = self.random.usize(..shape.keys.len());
        if key == 0 && !shape.is_keyed() {
            return self.position_by_number();
        }
        let stored = self.model.records.values().nth(self.random.usize(..=count * 3 / 2)).copied();
        let record = stored.unwrap_or_else(|| self.any_record());
        let width = shape.keys[key].width;
        let whole = shape.whole_key(&Record { bytes: usize::MAX, ..record }, key).len();
        let whole = if stored.is_some() || shape.is_keyed() { whole } else { width };
        let bytes = [0, 1, width / 2 + 1, width, width, width, whole][self.random.usize(..7)];
        let compare = [0, 0, 1, width / 2 + 1][self.random.usize(..4)].min(bytes);
        let direction = [0, 0, 0, SKIP, BACKWARDS, BACKWARDS | FROM_LAST, BACKWARDS | SKIP];
        let mode = direction[self.random.usize(..direction.len())] | self.random.u16(..3);
        self.position_by_key(record, key, bytes, compare, mode);
    }

    fn update(&mut self, old: Option<Record>) {
        let mut record = self.any_record();
        if let Some(old) = old.filter(|_| self.random.u8(..8) > 0) {
            let kept = self.random.usize(1..=4);
            record.values[..kept].copy_from_slice(&old.values[..kept]);
            if self.model.shape.structure == Structure::EntrySequenced {
                record.bytes = old.bytes;
            }
        }
        if self.random.u8(..4) == 0 {
            record.bytes = 0;
        }
        self.call(Call::WriteUpdate, record);
    }

    fn mix_until(&mut self, steps: usize, percent_insertions: u8) {
        while self.steps.len() < steps {
            if self.random.u8(..100) < percent_insertions {
                if !self.model.shape.is_keyed() && self.random.u8(..3) == 0 {
                    self.position_by_number();
                }
                let record = self.any_record();
                self.call(Call::Write, record);
                continue;
            }
            self.position_anywhere();
            let mut last = None;
            for _ in 0..self.random.u8(1..7) {
                match self.random.u8(..6) {
                    0 => last = self.call(Call::ReadUpdate, Record::default()),
                    1 => self.update(last),
                    _ => last = self.call(Call::Read, Record::default()),
                }
            }
        }
    }

    fn read_through(&mut self, deletes: bool) {
        match self.model.shape.is_keyed() {
            true => {
                let mode = if self.random.bool() { BACKWARDS | FROM_LAST } else { 0 };
                self.position_by_key(Record::default(), 0, 0, 0, mode);
            }
            false => self.position(0),
        }
        while self.call(Call::Read, Record::default()).is_some() {
            if deletes && self.model.shape.structure != Structure::EntrySequenced {
                self.call(Call::WriteUpdate, Record::default());
            }
        }
    }

    /// The last two alternate keys share an index file.
    pub fn source(&self) -> String {
        fn list(words: impl Iterator<Item = usize>) -> String {
            words.map(|word| format!("%{:o}", word as u16)).collect::<Vec<_>>().join(",")
        }
        let Shape { structure, record_bytes, block_bytes, keys } = &self.model.shape;
        let four = || keys.iter().copied().chain([Key::default(); 3]).take(4);
        let alternates = keys.iter().enumerate().skip(1).flat_map(|(number, key)| {
            let flags = usize::from(key.has_null) << 15 | usize::from(key.is_unique) << 14;
            [number, flags | key.offset, usize::from(NULL) << 8 | key.width, number / 2]
        });
        let steps = self.steps.iter().map(|step| list(step.iter().map(|&word| word as usize)));
        format!(
            "LITERAL structure = {}, record^bytes = {record_bytes}, block^bytes = {block_bytes};
             LITERAL steps = {};
             INT .offsets[0:3] := [{}], .widths[0:3] := [{}];
             INT .alternates[0:36] := [{},
                                       \"$DATA   MODEL   INDEX0  $DATA   MODEL   INDEX1  \"];
             INT .script[0:9 * steps - 1] := [\n{}];\n",
            *structure as u8,
            self.steps.len(),
            list(four().map(|key| key.offset)),
            list(four().map(|key| key.width)),
            list([2 << 8 | (keys.len() - 1)].into_iter().chain(alternates)),
            steps.collect::<Vec<_>>().join(",\n"),
        )
    }
}
