//! Notes declarations and the uses of names, when a tool has asked, and makes an [`Index`] of them.

use rustc_hash::FxHashMap;

use super::Checker;
use super::entity::{self, Class, Convention, Entity, Origin, Parameter, ParameterKind, RoutineId};
use crate::index::{
    Base, Definition, DefinitionId, Index, Layout, Meaning, Place, Routine, Site, Variable,
};
use crate::preprocess::Preprocessor;
use crate::span::Span;
use crate::syntax::ast::Name;
use crate::tree::{self, Address, Frame, Linkage};

/// A declaration is known by the span of its name.
#[derive(Default)]
pub struct Notes<'a> {
    declarations: Vec<(Name, Entity<'a>, Option<RoutineId>)>,
    /// Each use, and its declaration.
    mentions: Vec<(Span, Span)>,
    /// By routine: how it is entered, and its END.
    bodies: FxHashMap<usize, (Linkage, Span)>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn index_declaration(&mut self, depth: usize, name: Name, entity: Entity<'a>) {
        if let Some(notes) = &mut self.notes {
            let owner = self.open[..depth].last().map(|routine| routine.id);
            notes.declarations.push((name, entity, owner));
        }
    }

    pub(super) fn index_mention(&mut self, mention: Span, declaration: Span) {
        if let Some(notes) = &mut self.notes {
            notes.mentions.push((mention, declaration));
        }
    }

    pub(super) fn index_body(&mut self, routine: RoutineId, linkage: Linkage, end: Span) {
        if let Some(notes) = &mut self.notes {
            notes.bodies.insert(routine.0, (linkage, end));
        }
    }

    pub(super) fn index(&self, source: &Preprocessor) -> Option<Index> {
        let notes = self.notes.as_ref()?;
        let layouts = self.layouts.iter().map(|layout| Layout {
            name: layout.name.map_or("", |name| self.spelled_at(name)).to_owned(),
            site: layout.name.map(|name| self.site(name.span)),
            stride: layout.stride,
            items: Vec::new(),
        });
        let mut index = Index { layouts: layouts.collect(), ..Index::default() };
        let (mut declared, mut routines) = (FxHashMap::default(), FxHashMap::default());
        let mut spans = Vec::new();
        let mut define = |index: &mut Index, first: Span, name: Name, owner, meaning| {
            let id: DefinitionId = index.definitions.len();
            let (site, name) = (self.site(name.span), self.spelled_at(name).to_owned());
            index.definitions.push(Definition {
                name,
                site,
                first_site: self.site(first),
                owner,
                meaning,
            });
            declared.insert(first.start, id);
            spans.push((first, first));
            id
        };

        let mut items: Vec<_> = self.items.iter().collect();
        items.sort_by_key(|(_, field)| (self.map.written_at(field.name.span), field.offset));
        for (&(layout, _), field) in items {
            let meaning = Meaning::Item(field.shape, field.offset);
            let id = define(&mut index, field.name.span, field.name, None, meaning);
            index.layouts[layout.0].items.push(id);
        }
        for &(first, entity, owner) in &notes.declarations {
            let Some(meaning) = self.meaning(entity, notes, &index) else { continue };
            let owner = owner.and_then(|routine| routines.get(&routine.0).copied());
            if let Entity::Routine(routine) = entity {
                let name = self.routines[routine.0].name;
                routines.insert(routine.0, define(&mut index, first.span, name, owner, meaning));
            } else {
                define(&mut index, first.span, first, owner, meaning);
            }
        }

        let mentions =
            spans.iter().chain(&notes.mentions).chain(source.define_uses.iter().flatten());
        let mentions = mentions.filter_map(|&(mention, declaration)| {
            Some((self.site(mention), *declared.get(&declaration.start)?))
        });
        index.mentions = mentions.collect();
        index.mentions.sort_unstable();
        index.mentions.dedup();
        index.inclusions = self.map.sources().map(|(site, file)| (self.site(site), file)).collect();
        Some(index)
    }

    fn site(&self, token: Span) -> Site {
        self.map.locate_token(token).into()
    }

    /// A name as it is written in this place, and not as it first was.
    fn spelled_at(&self, name: Name) -> &str {
        let (written, first) = (self.map.spelling(name.span), self.spelling(name.symbol));
        if written.eq_ignore_ascii_case(first) { written } else { first }
    }

    fn meaning(&self, entity: Entity, notes: &Notes, index: &Index) -> Option<Meaning> {
        Some(match entity {
            Entity::Literal(value) => Meaning::Literal(value.ty, value.constant()?),
            Entity::Define => Meaning::Define,
            Entity::Variable(&entity::Variable { class: Class::Template, shape, .. }) => {
                Meaning::Template(shape)
            }
            Entity::Variable(variable) => Meaning::Variable(Box::new(Variable {
                shape: variable.shape,
                place: place(variable.address)?,
                is_parameter: variable.origin == Origin::Parameter,
                presence: self.presence(variable),
                storage: self.storage_of(variable),
            })),
            Entity::Routine(id) => {
                let (info, body) = (&self.routines[id.0], notes.bodies.get(&id.0));
                let parameters = info.signature.parameters.iter();
                Meaning::Routine(Box::new(Routine {
                    public_name: info.public_name.to_owned(),
                    result: info.signature.result,
                    parameters: parameters.map(|it| self.specification(it, index)).collect(),
                    is_variable: info.signature.convention != Convention::Fixed,
                    is_subprocedure: info.label.is_some(),
                    is_interrupt_handler: matches!(body, Some((Linkage::Interrupt, _))),
                    end: body.map(|&(_, end)| self.map.locate(end).into()),
                }))
            }
            Entity::FormalProcedure { cell, .. } | Entity::FormalLabel(cell) => {
                Meaning::Destination(place(cell.into())?)
            }
            Entity::Label(_) => Meaning::Label,
            Entity::Register(number) => Meaning::Register(number),
            Entity::Poisoned => return None,
        })
    }

    fn presence(&self, variable: &entity::Variable) -> Option<(Place, u8)> {
        let owner = variable
            .owners
            .into_iter()
            .flatten()
            .last()
            .filter(|_| variable.origin == Origin::Parameter)?;
        let signature = self.routines[owner.0].signature;
        let number =
            signature.parameters.iter().position(|it| it.name.symbol == variable.name.symbol)?;
        let (word, bits) = signature.mask_bits(number).next()?;
        let to_mask: i32 =
            signature.parameters[number..].iter().map(|it| i32::from(it.kind.words())).sum();
        Some((place(variable.address.plus(2 * (to_mask + word as i32)))?, bits.left))
    }

    fn specification(&self, parameter: &Parameter, index: &Index) -> (String, String) {
        let name = self.spelled_at(parameter.name);
        let text = match parameter.kind {
            ParameterKind::Data(shape) => index.declaration(name, shape),
            ParameterKind::Procedure(_) => format!("PROC {name}"),
            ParameterKind::Label => format!("LABEL {name}"),
            ParameterKind::Poisoned => name.to_owned(),
        };
        (name.to_owned(), text)
    }
}

fn place(address: Address) -> Option<Place> {
    let cell = match address.base {
        tree::Base::Cell(cell) => cell,
        tree::Base::Code(_) => return Some(Place { base: Base::Table, bytes: address.offset }),
        tree::Base::Pointer(..) => return None,
    };
    let base = match cell.frame {
        Frame::Block(block) => Base::Block(block.0 as usize),
        Frame::Global => Base::G,
        Frame::System => Base::Sg,
        Frame::Local => Base::L,
        Frame::Sublocal => Base::Link,
        Frame::Top => Base::S,
        Frame::LocalSecondary => return None,
    };
    Some(Place { base, bytes: cell.offset.wrapping_mul(2).wrapping_add(address.offset) })
}
