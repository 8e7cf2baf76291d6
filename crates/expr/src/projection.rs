//! How much of a value is ever read. Projections flow backwards, from the last step to the first, so that a `split` or a
//! `JSON.parse` builds only what is wanted.
//!
//! ```text
//! map(JSON.parse)   filter(e => e.user.id > 3)     map(e => e.tags.length)   sink
//!      ^ {user: {id}, tags: {length}}     ^ {tags: {length}}        ^ whole
//! ```
//! What is not read may hold anything, or be missing.

use serde::{Deserialize, Serialize};

use crate::names::{array_index, is_same};

/// A projection past either bound becomes [`Projection::WHOLE`], which keeps long chains of steps cheap to analyse.
const MAX_SIZE: usize = 512;
const MAX_DEPTH: usize = 8;

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Projection {
    level: Level,
    members: Vec<(Name, Projection)>,
    /// The projection on every item or field. It implies the length and the names.
    each: Option<Box<Projection>>,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "camelCase")]
enum Level {
    Unused,
    Surface,
    Primitive,
    Whole,
}

/// The name of a property.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(from = "String", into = "String")]
pub struct Name {
    pub text: String,
    pub index: Option<u32>,
}

impl Name {
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), index: array_index(text) }
    }
}

impl From<String> for Name {
    fn from(text: String) -> Self {
        Self::new(&text)
    }
}

impl From<Name> for String {
    fn from(name: Name) -> Self {
        name.text
    }
}

static UNUSED: Projection = Projection::UNUSED;
pub static WHOLE: Projection = Projection::WHOLE;

impl Projection {
    pub const UNUSED: Self = Self::at(Level::Unused);
    /// All of a primitive. Of an array or an object, only that it is one.
    pub const SURFACE: Self = Self::at(Level::Surface);
    /// As `SURFACE`, for what is converted to a primitive. On an array the record falls back, and JavaScript reads it all.
    pub const PRIMITIVE: Self = Self::at(Level::Primitive);
    pub const WHOLE: Self = Self::at(Level::Whole);

    const fn at(level: Level) -> Self {
        Self { level, members: Vec::new(), each: None }
    }

    /// The projection on an object, given that on its property `name`.
    pub fn of_member(name: &str, projection: &Self) -> Self {
        if projection.is_unused() {
            return Self::SURFACE;
        }
        Self { members: vec![(Name::new(name), projection.clone())], ..Self::SURFACE }.bounded()
    }

    /// The projection on an array or an object, given that on any one thing in it.
    pub fn of_each(projection: &Self) -> Self {
        Self { each: Some(Box::new(projection.clone())), ..Self::SURFACE }.bounded()
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.merge(other);
        self.bounded()
    }

    fn merge(&mut self, other: &Self) {
        if self.is_whole() || other.is_whole() {
            *self = Self::WHOLE;
            return;
        }
        if other.level > self.level {
            self.level = other.level;
        }
        for (name, projection) in &other.members {
            match self.members.iter_mut().find(|(known, _)| known == name) {
                Some((_, known)) => known.merge(projection),
                None => self.members.push((name.clone(), projection.clone())),
            }
        }
        if let Some(each) = &other.each {
            self.each.get_or_insert_with(|| Box::new(Self::UNUSED)).merge(each);
        }
    }

    fn bounded(self) -> Self {
        if self.size() > MAX_SIZE || self.depth() > MAX_DEPTH { Self::WHOLE } else { self }
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        self.members.iter().map(|(_, projection)| projection).chain(self.each.as_deref())
    }

    fn size(&self) -> usize {
        1 + self.children().map(Self::size).sum::<usize>()
    }

    fn depth(&self) -> usize {
        1 + self.children().map(Self::depth).max().unwrap_or(0)
    }

    pub fn is_unused(&self) -> bool {
        self.level == Level::Unused
    }

    pub fn is_whole(&self) -> bool {
        self.level == Level::Whole
    }

    /// Whether nothing inside an array or an object is read.
    pub fn is_shallow(&self) -> bool {
        self.only_members().is_some_and(<[_]>::is_empty)
    }

    /// The properties that are read, if they are all known by name.
    pub fn only_members(&self) -> Option<&[(Name, Self)]> {
        (!self.is_whole() && self.each.is_none()).then_some(&self.members)
    }

    /// The projection on the property `name`.
    pub fn on_member(&self, name: &str) -> Self {
        self.on_all(|known| known.text == name)
    }

    /// The projection on an item whose position is not known.
    pub fn on_items(&self) -> Self {
        self.on_all(|name| name.index.is_some())
    }

    fn on_all(&self, wanted: impl Fn(&Name) -> bool) -> Self {
        if self.is_whole() {
            return Self::WHOLE;
        }
        let members = self.members.iter().filter(|(name, _)| wanted(name)).map(|(_, projection)| projection);
        members.chain(self.each.as_deref()).fold(Self::UNUSED, Self::and)
    }

    /// The projection on the item that a function puts at `index`, if it may later move the items about.
    pub fn on_movable_item(&self, index: usize) -> Self {
        if self.each.is_some() { self.on_items() } else { self.on_member(&index.to_string()) }
    }

    /// Where any item is read, what is read at one position is read at all, as it must be of an array that is sorted.
    pub fn allowing_moves(&self) -> Self {
        let members =
            self.members.iter().map(|(name, projection)| (name.clone(), projection.allowing_moves())).collect();
        let each = self.each.as_ref().map(|_| Box::new(self.on_items().allowing_moves()));
        Self { level: self.level, members, each }
    }

    /// The projection for a record that outlasts its stage, and so cannot be read again from its source when it falls back.
    /// Each member's projection includes `each`.
    pub fn lasting(&self) -> Self {
        if self.level >= Level::Primitive {
            return Self::WHOLE;
        }
        let members =
            self.members.iter().map(|(name, _)| (name.clone(), self.on_member(&name.text).lasting())).collect();
        Self { level: self.level, members, each: self.each.as_ref().map(|each| Box::new(each.lasting())) }
    }

    /// Of a lasting projection, that on a field, if the field must be there.
    #[inline]
    pub fn lasting_field(&self, name: &str) -> Option<&Self> {
        self.members
            .iter()
            .find(|(known, _)| is_same(&known.text, name))
            .map(|(_, projection)| projection)
            .or(self.each.as_deref())
    }

    #[inline]
    pub fn lasting_item(&self, index: usize) -> &Self {
        let named = self.members.iter().find(|(known, _)| known.index == Some(index as u32));
        named.map(|(_, projection)| projection).or(self.each.as_deref()).unwrap_or(&UNUSED)
    }

    /// At least the projection on one property, with no allocation.
    pub fn covering(&self, wanted: impl Fn(&Name) -> bool) -> &Self {
        let Some(members) = self.only_members() else { return &WHOLE };
        members.iter().find(|(name, _)| wanted(name)).map_or(&UNUSED, |(_, projection)| projection)
    }
}
