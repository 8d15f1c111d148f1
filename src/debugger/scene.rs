//! What a name or an address means in one frame of one process.

use taltc_emu::Machine;
use taltc_tal::index::{Base, Element, Form, Meaning, Place, Shape, Space, Type};

use super::Answer;
use super::images::{Image, ImageId, Images, KERNEL, PROGRAM};
use super::value::{Reference, Value};
use crate::number::Number;
use crate::system::inspect::{Datum, Frame, Inspector, Kernel, Task};
use crate::toolchain::Unit;

/// The bits of an extended address that count bytes in its segment.
const OFFSET_BITS: u32 = 17;

/// All that can be known of a machine, at any moment.
pub struct Lens {
    pub images: Images,
    pub inspector: Inspector,
}

/// What it evaluates lives as long as the images, `'a`, and not only as long as the machine, `'m`.
pub struct Scene<'a, 'm> {
    images: &'a Images,
    /// With none, data is as the user's program starts with it.
    process: Option<(Kernel<'m>, u16)>,
    user_code: Option<ImageId>,
    frame: Option<Frame>,
    /// The register stack, if this is the innermost frame.
    registers: Option<[u16; 8]>,
}

impl Lens {
    pub fn before_start(&self) -> Scene<'_, '_> {
        let images = &self.images;
        Scene { images, process: None, user_code: Some(PROGRAM), frame: None, registers: None }
    }

    /// Gives `None` if the process has gone. With no frame, only globals can be named.
    pub fn scene<'a: 'm, 'm>(
        &'a self,
        machine: &'m Machine,
        task: Task,
        frame: Option<Frame>,
    ) -> Option<Scene<'a, 'm>> {
        let (kernel, pin) = (self.inspector.kernel_of(machine, task)?, task.pid.pin);
        let own = kernel.registers(pin);
        Some(Scene {
            images: &self.images,
            process: Some((kernel, pin)),
            user_code: self.images.run_by(&kernel, pin),
            frame,
            registers: frame.filter(|it| (it.s, it.l) == (own.s, own.l)).map(|_| own.r),
        })
    }

    pub fn frames(&self, kernel: &Kernel, pin: u16) -> Vec<Frame> {
        let user_code = self.images.run_by(kernel, pin).map(|id| self.images[id].code());
        let code = [user_code, Some(self.images[KERNEL].code())];
        let mut frames = kernel.frames(pin, code);
        // A backup's own callers have been overwritten by its primary's stack.
        let is_lost = |it: &Frame| {
            code[usize::from(it.is_in_system_code())]
                .is_some_and(|code| code.routine_at(it.p).is_none())
        };
        frames.truncate(frames.iter().position(is_lost).unwrap_or(frames.len()).max(1));
        frames
    }
}

impl<'a> Scene<'a, '_> {
    /// The image that the frame is in.
    fn code(&self) -> Option<&'a Image> {
        let spot = self.frame.and_then(|frame| Images::spot_of(&frame, self.user_code));
        spot.map(|it| it.image).or(self.user_code).map(|id| &self.images[id])
    }

    fn unit_and_routine(&self) -> Option<(&'a Unit, usize)> {
        self.code()?.definition_at(self.frame?.p)
    }

    /// Looks in the frame's routine, then among the program's globals, and then the kernel's.
    pub fn name(&self, name: &str) -> Answer<Value<'a>> {
        if let Some((unit, routine)) = self.unit_and_routine()
            && let Some(id) = unit.index.find(name, Some(routine))
        {
            return self.value(unit, id);
        }
        let globals_of = |image: ImageId| {
            let mut units = self.images[image].units.iter();
            units.find_map(|unit| Some(self.value(unit, unit.index.find(name, None)?)))
        };
        let own = self.user_code.and_then(|id| globals_of(id).or_else(|| self.untyped(id, name)));
        let missing = || Err(format!("nothing here is called {name}").into());
        own.or_else(|| globals_of(KERNEL)).unwrap_or_else(missing)
    }

    /// A global of an object's, of which only the size is known.
    fn untyped(&self, image: ImageId, name: &str) -> Option<Answer<Value<'a>>> {
        let mut globals = self.images[image].program.globals.iter();
        let global = globals.rfind(|it| it.name.eq_ignore_ascii_case(name))?;
        let first = Reference::new(
            None,
            Space::Data,
            2 * u32::from(global.address),
            Shape::simple(Type::Int),
        );
        Some(Ok(Value::Stored(match global.words {
            1 => first,
            words => first.run_of(words.into()),
        })))
    }

    /// The parameters, or the rest, of the frame's routine, each with its name.
    pub fn variables(&self, are_parameters: bool) -> Vec<(&'a str, Answer<Value<'a>>)> {
        let Some((unit, routine)) = self.unit_and_routine() else { return Vec::new() };
        let own = unit.index.declared_in(Some(routine)).filter(|&id| {
            matches!(&unit.index.definitions[id].meaning,
                Meaning::Variable(it) if it.is_parameter == are_parameters)
        });
        own.map(|id| (unit.index.definitions[id].name.as_str(), self.value(unit, id))).collect()
    }

    fn value(&self, unit: &'a Unit, id: usize) -> Answer<Value<'a>> {
        let definition = &unit.index.definitions[id];
        let lacks_value =
            |what| Err(format!("{} is {what}, and has no value", definition.name).into());
        let reference = |place, shape| {
            let (space, byte) = self.address(unit, place, &definition.name)?;
            let reference = Reference::new(Some(&unit.index), space, byte, shape);
            let is_local = matches!(place.base, Base::L | Base::S | Base::Link);
            let link = self.frame.zip(self.code()).and_then(|(it, image)| it.link(image.code()));
            let lowest = link.filter(|_| place.base == Base::Link).unwrap_or(0);
            let frame = self.frame.map(|it| (it.l, lowest)).filter(|_| is_local);
            self.follow(Reference { frame, ..reference }).map(Value::Stored)
        };
        match &definition.meaning {
            Meaning::Variable(variable) if self.is_omitted(unit, variable.presence)? => {
                Err(format!("{} was not passed", definition.name).into())
            }
            Meaning::Variable(variable) => reference(variable.place, variable.shape),
            Meaning::Destination(place) => reference(*place, Shape::simple(Type::Int)),
            Meaning::Literal(ty, bits) => Ok(Value::Number(Number::from_bits(*ty, *bits))),
            Meaning::Register(number) => match self.registers {
                Some(registers) => Ok(Value::int((registers[usize::from(*number)] as i16).into())),
                None => {
                    Err(format!("{} was in a register, which a call has used", definition.name)
                        .into())
                }
            },
            Meaning::Template(_) => lacks_value("a template"),
            Meaning::Routine(_) => lacks_value("a procedure"),
            Meaning::Define => lacks_value("a DEFINE"),
            _ => lacks_value("a label"),
        }
    }

    fn is_omitted(&self, unit: &Unit, presence: Option<(Place, u8)>) -> Answer<bool> {
        let Some((place, bit)) = presence else { return Ok(false) };
        let (space, byte) = self.address(unit, place, "the mask")?;
        Ok(self.word(space, (byte / 2) as u16)? << bit & 0x8000 == 0)
    }

    fn address(&self, unit: &Unit, place: Place, name: &str) -> Answer<(Space, u32)> {
        let uses_system_data = self.frame.is_some_and(|it| it.uses_system_data());
        let stack = if uses_system_data { Space::System } else { Space::Data };
        let found = match place.base {
            Base::Block(block) => unit.blocks.get(block).map(|&start| (Space::Data, start)),
            Base::G => Some((stack, 0)),
            Base::Sg => Some((Space::System, 0)),
            Base::L => self.frame.map(|frame| (stack, frame.l)),
            Base::S => self.frame.map(|frame| (stack, frame.s)),
            Base::Link => self
                .frame
                .zip(self.code())
                .and_then(|(frame, image)| Some((stack, frame.link(image.code())?))),
            _ => self.table(name).map(|address| (Space::Code, address)),
        };
        let (space, word) = found.ok_or_else(|| format!("{name} cannot be found from here"))?;
        Ok((space, (2 * u32::from(word)).wrapping_add_signed(place.bytes)))
    }

    /// A procedure's tables come after its code, and a unit's before all of that.
    fn table(&self, name: &str) -> Option<u16> {
        let routines = self.code()?.code().routines.iter();
        let named = routines.filter(|it| it.name.eq_ignore_ascii_case(name)).map(|it| it.address);
        let is_local = self.unit_and_routine().is_some_and(|(unit, routine)| {
            let found = unit.index.find(name, Some(routine));
            found.is_some_and(|id| unit.index.definitions[id].owner.is_some())
        });
        let p = self.frame.map_or(0, |frame| frame.p);
        named.min_by_key(|&address| (is_local != (address > p), address.abs_diff(p)))
    }

    /// Goes from a pointer to what it points at. Anything else stays as it is.
    pub fn follow(&self, holder: Reference<'a>) -> Answer<Reference<'a>> {
        let Some((form, space)) = holder.shape.pointer else { return Ok(holder) };
        let cell = Reference { shape: Shape::simple(form.ty()), count: None, ..holder };
        let pointer = form.ty().unsigned(self.bits(&cell)?) as u32;
        // A handler's own data is the system's.
        let is_handlers = self.frame.is_some_and(|it| it.uses_system_data());
        let data = if is_handlers { Space::System } else { Space::Data };
        let (space, byte) = match (form, pointer >> OFFSET_BITS) {
            (Form::Extended, 0) => (data, pointer),
            (Form::Extended, 1) => (Space::System, pointer),
            (Form::Extended, 2) => (Space::Code, pointer),
            (Form::Extended, _) => {
                return Err(format!("%{pointer:o} is in no segment that can be read").into());
            }
            _ => (if space == Space::Data { data } else { space }, pointer * form.step() as u32),
        };
        let shape = Shape { pointer: None, ..holder.shape };
        let pointer = Some((holder.space, holder.byte));
        Ok(Reference { space, form: Some(form), shape, pointer, ..holder }.at(byte))
    }

    pub fn word(&self, space: Space, address: u16) -> Answer<u16> {
        let initial = || {
            let program = &self.images[self.user_code?].program;
            let from_top = usize::from(u16::MAX - address);
            let extended = program.extended.iter().rev().nth(from_top);
            Some(program.data.get(usize::from(address)).or(extended).copied().unwrap_or(0))
        };
        let word = match (space, &self.process) {
            (Space::Code, _) => {
                self.code().and_then(|it| it.program.code.get(usize::from(address)).copied())
            }
            (Space::System, process) => process.and_then(|(kernel, _)| kernel.system_word(address)),
            (Space::Data, None) => initial(),
            (Space::Data, Some((kernel, pin))) => match kernel.data(*pin, address) {
                Some(Datum::Present(word)) => Some(word),
                Some(Datum::Untouched) => initial(),
                Some(Datum::Swapped) => {
                    return Err(format!("word %{address:o} has been paged out").into());
                }
                None => None,
            },
        };
        word.ok_or_else(|| format!("there is no word at %{address:o}").into())
    }

    /// The bits of one element. Those of a signed type are extended.
    pub fn bits(&self, reference: &Reference) -> Answer<i64> {
        let Element::Scalar(ty) = reference.shape.element else {
            return Err("a structure is not a single value".into());
        };
        let (first_bit, width) = match ty {
            Type::String => (8 * (reference.byte % 2), 8),
            Type::Unsigned(width) => (reference.shape.first_bit.into(), width.into()),
            _ => (0, 8 * ty.bytes() as u32),
        };
        let (words, mut bits) = ((first_bit + width).div_ceil(16), 0_u64);
        for offset in 0..words {
            let address = (reference.byte / 2 + offset) as u16;
            bits = bits << 16 | u64::from(self.word(reference.space, address)?);
        }
        let at_left = bits << (64 - 16 * words + first_bit);
        Ok(match ty {
            Type::String | Type::Unsigned(_) => (at_left >> (64 - width)) as i64,
            _ => at_left as i64 >> (64 - width),
        })
    }

    /// An array stands for its element 0, as in TAL.
    pub fn number(&self, value: &Value) -> Answer<Number> {
        match value {
            Value::Number(number) => Ok(*number),
            Value::Stored(reference) => {
                let bits = self.bits(reference)?;
                let Element::Scalar(ty) = reference.shape.element else {
                    return Ok(Number::Whole(bits));
                };
                Ok(Number::from_bits(ty, bits))
            }
        }
    }
}
