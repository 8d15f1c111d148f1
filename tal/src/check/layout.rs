//! The layout of structures.

use super::entity::{Element, Field, Layout, LayoutId, Shape};
use super::packing::Packing;
use super::shape::{Kind, Level};
use super::{Checked, Checker};
use crate::limits;
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{
    Anchor, Data, DataKind, Declarator, Member, Name, Offset, Tail, TypeKeyword,
};
use crate::tree::Type;

/// A layout as far as it has got.
struct Draft {
    id: LayoutId,
    layout: Layout,
    /// 1 if the layout starts at an odd byte, and otherwise 0.
    parity: i32,
    /// The bits of the last word that UNSIGNED items have, if more may join them.
    used_bits: i32,
}

impl Draft {
    fn is_odd(&self, offset: i32) -> bool {
        (self.parity + offset) % 2 != 0
    }

    fn align(&mut self) {
        self.layout.length += i32::from(self.is_odd(self.layout.length));
    }

    fn grow(&mut self, bytes: i32, span: Span) -> Checked<()> {
        let length = self.layout.length.saturating_add(bytes);
        if length > limits::STRUCTURE_BYTES {
            let message = format!("a structure has at most {} bytes", limits::STRUCTURE_BYTES);
            return Err(Code::OutOfStorage.at(span, message).label(format!("this makes {length}")));
        }
        self.layout.length = length;
        self.used_bits = 0;
        Ok(())
    }

    /// Gives the offset of the word in which the bits start.
    fn pack(&mut self, packing: Packing, span: Span) -> Checked<i32> {
        self.align();
        let offset = self.layout.length + packing.offset_bytes();
        self.grow(2 * packing.new_words(), span)?;
        self.used_bits = packing.used();
        self.layout.has_words = true;
        Ok(offset)
    }
}

/// Whether a substructure with these members starts on a word, as its first item decides.
fn starts_on_word(mut members: &[Member]) -> bool {
    loop {
        let Some(Member::Data(Data { kind, items: [first, ..] })) = members.first() else {
            return matches!(members.first(), Some(Member::BitFiller(_)));
        };
        match *kind {
            DataKind::Structure(inner) => members = inner,
            DataKind::Scalar(ty) => {
                return ty.keyword != TypeKeyword::String || first.is_indirect();
            }
            _ => return true,
        }
    }
}

impl<'a> Checker<'a, '_> {
    pub(super) fn layout(
        &mut self,
        name: Name,
        members: &[Member<'a>],
        level: Level,
    ) -> Checked<LayoutId> {
        self.nested(name.span, |this| {
            let id = LayoutId(this.layouts.len());
            this.layouts.push(Layout::default());
            this.open_layouts.push((name.symbol, id));
            let parity = i32::from(level == Level::Inner { is_odd: true });
            let layout = Layout { name: Some(name), ..Layout::default() };
            let mut draft = Draft { id, layout, parity, used_bits: 0 };
            for member in members {
                let result = this.member(&mut draft, member);
                draft.layout.is_damaged |= this.attempt(result).is_none();
                this.layouts[id.0].length = draft.layout.length;
            }
            let Draft { mut layout, .. } = draft;
            let is_padded = layout.has_words || level == Level::Whole;
            layout.stride = layout.length + if is_padded { layout.length % 2 } else { 0 };
            this.open_layouts.pop();
            this.layouts[id.0] = layout;
            Ok(id)
        })
    }

    fn member(&mut self, draft: &mut Draft, member: &Member<'a>) -> Checked<()> {
        match *member {
            Member::Filler(bytes) => {
                let count = self.constant_in(bytes, 0..=limits::STRUCTURE_BYTES, "a FILLER")?;
                draft.grow(count, bytes.span)
            }
            Member::BitFiller(bits) => {
                let count = self.constant_in(bits, 0..=255, "a BIT_FILLER")?;
                draft.pack(Packing::following(draft.used_bits, count), bits.span).map(drop)
            }
            Member::Data(&Data { kind: DataKind::Template(_), items: [item] }) => {
                Err(Code::BadDeclaration.at(item.name.span, "a template cannot be a substructure"))
            }
            Member::Data(data) => {
                let kind = self.kind(data.kind)?;
                for item in data.items {
                    let result = self.field(draft, kind, item);
                    draft.layout.is_damaged |= self.attempt(result).is_none();
                }
                Ok(())
            }
        }
    }

    fn field(&mut self, draft: &mut Draft, kind: Kind<'a>, item: &Declarator<'a>) -> Checked<()> {
        let Declarator { name, .. } = *item;
        if let Some(earlier) = self.items.get(&(draft.id, name.symbol)) {
            return Err(self.redeclared(name, earlier.name.span));
        }
        if item.is_indirect() && (item.bounds.is_some() || !matches!(kind, Kind::Scalar(_))) {
            let message = "an array or structure inside a structure cannot be indirect";
            return Err(Code::BadDeclaration.at(name.span, message));
        }
        let is_aligned = match kind {
            Kind::Scalar(ty) => ty != Type::String || item.is_indirect(),
            Kind::Structure(members) => starts_on_word(members),
            Kind::Referral => true,
        };
        let redefined = item.tail.map(|tail| self.redefined(draft, name, tail)).transpose()?;
        if is_aligned && redefined.is_none() {
            draft.align();
        }
        let start = redefined.map_or(draft.layout.length, |old| old.offset);
        if is_aligned && draft.is_odd(start) {
            let message = "this must start on a word, but what it redefines is at an odd byte";
            return Err(Code::BadEquivalence.at(name.span, message));
        }
        let mut shape = self.shape(kind, item, Level::Inner { is_odd: draft.is_odd(start) })?;
        let inner = shape.element.layout().filter(|_| shape.pointer.is_none());
        draft.layout.has_words |=
            is_aligned || inner.is_some_and(|id| self.layouts[id.0].has_words);
        let offset = match (redefined, shape.packed_width()) {
            (_, Some(width)) => {
                let packing = Packing::of(&shape, width, draft.used_bits);
                shape.first_bit = packing.first_bit();
                draft.pack(packing, name.span)?
            }
            (Some(old), _) => {
                self.warn_if_larger(name, &shape, &old);
                start
            }
            (None, _) => {
                let room = match kind {
                    Kind::Referral => self.size(&shape),
                    _ => self.room(&shape),
                };
                draft.grow(room, name.span)?;
                start.wrapping_sub(self.lead(&shape))
            }
        };
        self.items.insert((draft.id, name.symbol), Field { name, shape, offset });
        Ok(())
    }

    /// The bytes that an item takes. A lone substructure is not padded.
    fn room(&self, shape: &Shape) -> i32 {
        match (shape.pointer, shape.element) {
            (Some((form, _)), _) => form.ty().bytes(),
            (None, Element::Substructure(_)) if shape.count() == 1 => self.length(shape.element),
            (None, _) => self.size(shape),
        }
    }

    fn redefined(&self, draft: &Draft, name: Name, tail: &Tail) -> Checked<Field> {
        let Tail::Equivalence(anchor, offset) = *tail else {
            return Err(
                Code::BadInitialiser.at(name.span, "a structure item cannot be initialised")
            );
        };
        let (Anchor::Variable(old), Offset::None) = (anchor, offset) else {
            let message = "an item can redefine only a whole item, with no index or offset";
            return Err(Code::BadEquivalence.at(name.span, message));
        };
        self.items.get(&(draft.id, old.symbol)).copied().ok_or_else(|| {
            if draft.layout.is_damaged {
                return Problem::REPORTED;
            }
            let message =
                format!("`{}` is not an earlier item of this level", self.spelling(old.symbol));
            Code::NoSuchItem.at(old.span, message)
        })
    }

    fn warn_if_larger(&mut self, name: Name, shape: &Shape, old: &Field) {
        let (bytes, old_bytes) = (self.room(shape), self.room(&old.shape));
        // An item of no size is there only to be redefined.
        if bytes > old_bytes && old_bytes > 0 {
            let problem = Code::DoubtfulDeclaration
                .at(name.span, "this is larger than the item that it redefines")
                .label(format!("{bytes} bytes"));
            self.report(problem.also(old.name.span, format!("only {old_bytes}")));
        }
    }
}
