//! `test`, `match`, `split` and `replace` with a regular expression.

use std::ops::Range;

use pairdd_value::{Text, Val};

use super::{
    analysis::Regex,
    class::{Beyond, Class},
    compile::{Assertion::WordBoundary, Instruction, Run},
    matcher::Matcher,
};
use crate::{
    col::Col,
    context::Context,
    ops::{
        convert::{items, push_str, text, to_str},
        kernel::{Operation, apply},
        replace::expand,
        split::{ByMask, Cutter, Layout, Marker, Sink, marks},
        utf16,
    },
    projection::{Name, Projection},
    spec::{RegexMethod, RegexSpec},
};

pub struct RegexCall {
    regex: Regex,
    method: Method,
}

enum Method {
    Test,
    /// A `match` that is not global.
    First(Form),
    /// A global `match`, which gives null when it finds nothing.
    All,
    /// A global `match`, then `?? []`.
    AllOrEmpty(Layout),
    Split(Layout),
    Replace,
}

/// A match is an array with further properties, which no [`Val`] is. What stands in for it depends on what is read.
enum Form {
    /// Nothing is read, so any object will do.
    Empty,
    Array,
    /// An object with just these properties.
    Object(Vec<Name>),
    /// The match itself may be seen.
    Impossible,
}

impl Form {
    fn new(projection: &Projection) -> Self {
        let is_extra = |name: &Name| matches!(name.text.as_str(), "index" | "input" | "groups");
        match projection.only_members() {
            // `groups` has no prototype, so a plain object can stand in for it only where fields are read by name.
            _ if projection.is_whole() => Self::Impossible,
            Some([]) => Self::Empty,
            Some(_) if projection.on_member("groups").only_members().is_none() => Self::Impossible,
            Some(members) if members.iter().any(|(name, _)| is_extra(name)) => {
                Self::Object(members.iter().map(|(name, _)| name.clone()).collect())
            }
            _ => Self::Array,
        }
    }
}

impl RegexCall {
    pub fn new(method: RegexMethod, spec: &RegexSpec, projection: &Projection) -> Self {
        let method = match method {
            RegexMethod::Test => Method::Test,
            RegexMethod::Match if spec.global => Method::All,
            RegexMethod::Match => Method::First(Form::new(projection)),
            RegexMethod::Split => Method::Split(Layout::new(projection)),
        };
        Self { regex: Regex::new(spec), method }
    }

    pub fn matches_or_empty(spec: &RegexSpec, projection: &Projection) -> Self {
        Self { regex: Regex::new(spec), method: Method::AllOrEmpty(Layout::new(projection)) }
    }

    pub fn replace(spec: &RegexSpec) -> Self {
        Self { regex: Regex::new(spec), method: Method::Replace }
    }

    /// The class, if the whole pattern is `[class]+`, or `\b\w+\b`, which means the same as `\w+`.
    fn as_run(&self) -> Option<&Class> {
        use Instruction::{Assert, Match};
        let run = match &self.regex.code.instructions[..] {
            [Instruction::Run(run), Match] => run,
            [Assert(WordBoundary), Instruction::Run(run), Assert(WordBoundary), Match] if run.class.is_word() => run,
            _ => return None,
        };
        matches!(**run, Run { min: 1, max: None, greedy: true, .. }).then_some(&run.class)
    }

    /// The class, if the whole pattern is one.
    fn as_class(&self) -> Option<&Class> {
        if let [Instruction::One(class), Instruction::Match] = &self.regex.code.instructions[..] {
            Some(class)
        } else {
            None
        }
    }

    /// A global replacement of a class with plain text, as cleaning is mostly done, needs no matcher.
    fn replace_class<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Option<Col<'a>> {
        let Col::Const(Val::Str(filler)) = args[1] else { return None };
        let (filler, is_run) = (filler.get(), self.as_run().is_some());
        let class = self.as_run().or(self.as_class()).filter(|_| self.regex.is_global && !filler.contains('$'))?;
        let by_unit = self.regex.minds_surrogates;
        Some(apply(
            cx,
            args,
            #[inline(always)]
            |[subject]| {
                let subject = text(subject)?;
                let bytes = cx.reader().padded(subject);
                let mut start = class.run_start(subject, bytes, 0);
                if start == subject.len() {
                    return Some(subject);
                }
                cx.build(|out| {
                    out.push_str(&subject[..start]);
                    while start < subject.len() {
                        let end = class.run_end(subject, bytes, start);
                        let count = match &subject[start..end] {
                            _ if is_run || filler.is_empty() => 1,
                            members if by_unit => utf16::len(cx, members),
                            members => members.chars().count(),
                        };
                        (0..count).try_for_each(|_| push_str(out, filler))?;
                        start = class.run_start(subject, bytes, end);
                        out.push_str(&subject[end..start]);
                    }
                    Some(())
                })
            },
        ))
    }

    fn all<'a>(&'a self, cx: &Context<'a>, subjects: Col<'a>, layout: &Layout) -> Col<'a> {
        let reader = cx.focus_on(subjects);
        match self.as_run() {
            Some(class) => layout.collect(cx, subjects, ByMask(Members::<{ marks::PIECES }>(class), reader)),
            None => layout.collect(cx, subjects, Matches(Matcher::new(&self.regex, reader))),
        }
    }

    fn split<'a>(&'a self, cx: &Context<'a>, subjects: Col<'a>, layout: &Layout) -> Col<'a> {
        let reader = cx.focus_on(subjects);
        match (self.as_run(), self.as_class()) {
            (Some(class), _) => {
                layout.collect(cx, subjects, ByMask(Members::<{ marks::SEPARATOR_RUNS }>(class), reader))
            }
            (_, Some(class)) if class.beyond == Beyond::Nothing => {
                layout.collect(cx, subjects, ByMask(Members::<{ marks::SEPARATORS }>(class), reader))
            }
            _ => layout.collect(cx, subjects, Between(&mut Matcher::new(&self.regex, reader))),
        }
    }

    fn first<'a>(
        &'a self,
        cx: &Context<'a>,
        matcher: &mut Matcher<'a>,
        subject: &'a str,
        form: &'a Form,
    ) -> Option<Val<'a>> {
        matcher.begin(subject)?;
        let Some(found) = matcher.find(0)? else { return Some(Val::Null) };
        let (count, names) = (matcher.group_count(), &self.regex.code.groups);
        let property = |name: &Name| match (name.index, name.text.as_str()) {
            (Some(index), _) => {
                Some(if (index as usize) < count { group(matcher, index as usize) } else { Val::Undefined })
            }
            (_, "length") => Some(Val::Num(count as f64)),
            (_, "index") => Some(Val::Num(utf16::len(cx, &subject[..found.start]) as f64)),
            (_, "input") => Some(Val::str(subject)),
            (_, "groups") => {
                let named = names.iter().enumerate().filter_map(|(index, name)| Some((name.as_deref()?, index)));
                let fields = named.map(|(name, index)| (Text::new(name), group(matcher, index)));
                let fields = bumpalo::collections::Vec::from_iter_in(fields, cx.arena).into_bump_slice();
                Some(if fields.is_empty() { Val::Undefined } else { Val::object(fields) })
            }
            _ => None,
        };
        match form {
            Form::Empty => Some(Val::array(&[])),
            Form::Array => cx.array((0..count).map(|index| group(matcher, index))),
            Form::Object(read) => {
                let fields =
                    read.iter().map(|name| property(name).map(|value| (Text::new(&name.text), value)).ok_or(()));
                cx.arena.alloc_slice_try_fill_iter(fields).ok().map(|fields| Val::object(fields))
            }
            Form::Impossible => None,
        }
    }
}

impl Operation for RegexCall {
    fn run<'a>(&'a self, cx: &Context<'a>, args: &[Col<'a>]) -> Col<'a> {
        let mut matcher = Matcher::new(&self.regex, cx.focus_on(args[0]));
        match &self.method {
            Method::Test => apply(cx, args, |[subject]| {
                matcher.begin(text(subject)?)?;
                Some(matcher.find(0)?.is_some())
            }),
            Method::First(form) => apply(cx, args, |[subject]| self.first(cx, &mut matcher, text(subject)?, form)),
            Method::All => apply(cx, &[self.all(cx, args[0], &Layout::List)], |[found]| {
                Some(if items(found)?.is_empty() { Val::Null } else { found })
            }),
            Method::AllOrEmpty(layout) => self.all(cx, args[0], layout),
            Method::Split(layout) => self.split(cx, args[0], layout),
            Method::Replace => self.replace_class(cx, args).unwrap_or_else(|| {
                apply(cx, args, |[subject, template]| {
                    replace_in(cx, &mut matcher, text(subject)?, to_str(cx, template)?)
                })
            }),
        }
    }
}

pub fn replace_in<'a>(
    cx: &Context<'a>,
    matcher: &mut Matcher<'a>,
    subject: &'a str,
    template: &str,
) -> Option<&'a str> {
    matcher.begin(subject)?;
    let Some(mut found) = matcher.find(0)? else { return Some(subject) };
    cx.build(|out| {
        let mut copied = 0;
        loop {
            out.push_str(&subject[copied..found.start]);
            copied = found.end;
            let text_of = |index| matcher.group(index).unwrap_or_default();
            expand(out, template, subject, found.clone(), matcher.group_count() - 1, text_of)?;
            match if matcher.regex.is_global { find_next(matcher, found)? } else { None } {
                Some(next) => found = next,
                None => return push_str(out, &subject[copied..]),
            }
        }
    })
}

/// `subject.split(regex)`, into `sink`.
pub fn split_into<'a>(matcher: &mut Matcher<'a>, subject: &'a str, sink: &mut impl Sink<'a>) -> Option<()> {
    Between(matcher).cut(subject, sink)
}

#[inline]
pub fn group<'a>(matcher: &Matcher<'a>, index: usize) -> Val<'a> {
    matcher.group(index).map_or(Val::Undefined, Val::str)
}

/// The match of a global regex after `last`.
pub fn find_next(matcher: &mut Matcher<'_>, last: Range<usize>) -> Option<Option<Range<usize>>> {
    matcher.find(if last.is_empty() { matcher.after(last.end) } else { last.end })
}

/// Marks the members of a class. With `SEPARATORS`, the class must be all ASCII.
struct Members<'a, const MARKS: u8>(&'a Class);

// SAFETY: a class marks whole characters, and `split` checks that single separators are ASCII.
unsafe impl<const MARKS: u8> Marker for Members<'_, MARKS> {
    const MARKS: u8 = MARKS;

    #[inline(always)]
    fn mask<const N: usize>(&self, text: &str, bytes: &[u8], at: usize) -> u64 {
        self.0.mask::<N>(text, bytes, at)
    }
}

/// The pieces are the matches.
struct Matches<'a>(Matcher<'a>);

impl<'a> Cutter<'a> for Matches<'a> {
    fn cut<S: Sink<'a>>(&mut self, text: &'a str, sink: &mut S) -> Option<()> {
        self.0.begin(text)?;
        let mut next = self.0.find(0)?;
        while let Some(found) = next.filter(|found| sink.take(Val::str(&text[found.clone()])).is_continue()) {
            next = find_next(&mut self.0, found)?;
        }
        Some(())
    }
}

/// The pieces are what lies between the matches, and the matches' groups.
struct Between<'a, 'm>(&'m mut Matcher<'a>);

impl<'a> Cutter<'a> for Between<'a, '_> {
    fn cut<S: Sink<'a>>(&mut self, text: &'a str, sink: &mut S) -> Option<()> {
        let matcher = &mut *self.0;
        matcher.begin(text)?;
        if text.is_empty() && matcher.find(0)?.is_some() {
            return Some(());
        }
        let (mut start, mut from) = (0, 0);
        while let Some(found) = matcher.find(from)?.filter(|found| found.start < text.len()) {
            if found.end == start {
                from = matcher.after(start);
                continue;
            }
            let groups = (1..matcher.group_count()).map(|index| group(matcher, index));
            let mut pieces = std::iter::once(Val::str(&text[start..found.start])).chain(groups);
            if pieces.try_for_each(|piece| sink.take(piece)).is_break() {
                return Some(());
            }
            (start, from) = (found.end, found.end);
        }
        let _ = sink.take(Val::str(&text[start..]));
        Some(())
    }
}
