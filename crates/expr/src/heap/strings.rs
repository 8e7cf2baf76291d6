//! Joining strings. A long one that a loop keeps adding to grows in place, so that the loop takes linear time.

use std::alloc::Layout;

use super::{
    memory::{Builder, Heap},
    value::Value,
};
use crate::{limits::MAX_STRING_BYTES, ops::convert::push_value};

/// A shorter string is copied, which is quicker than finding its builder.
const LONG: usize = 256;

impl<'a> Heap<'a, '_> {
    /// `String(part)` for each, joined.
    #[inline]
    pub fn join(&mut self, parts: &[Value<'a>]) -> Option<&'a str> {
        let build = |parts: &[Value<'a>]| {
            self.cx.build(|out| parts.iter().try_for_each(|part| push_value(out, part.primitive()?)))
        };
        match parts {
            [Value::Str(head), Value::Str(tail)] if head.get().len() >= LONG => {
                self.append_text(head.get(), tail.get())
            }
            [Value::Str(head), rest @ ..] if head.get().len() >= LONG => self.append_text(head.get(), build(rest)?),
            _ => build(parts),
        }
    }

    fn append_text(&mut self, head: &'a str, tail: &str) -> Option<&'a str> {
        let len = Some(head.len() + tail.len()).filter(|&len| len <= MAX_STRING_BYTES)?;
        let reusable = self.builders.remove(&head.as_ptr().addr());
        let start = match reusable.filter(|builder| builder.len == head.len() && builder.capacity >= len) {
            Some(builder) => self.remember(Builder { len, ..builder }),
            None => {
                let capacity = len + len / 2;
                self.cx.afford(capacity)?;
                let start = self.cx.arena.alloc_layout(Layout::array::<u8>(capacity).ok()?);
                // SAFETY: the allocation is new, and longer than `head`.
                unsafe { start.as_ptr().copy_from_nonoverlapping(head.as_ptr(), head.len()) };
                self.remember(Builder { start, len, capacity })
            }
        };
        // SAFETY: the builder's memory is in the heap's arena, starts with the bytes of `head` and has room for `len`.
        // No string reaches past `head` in it, so nothing borrows the bytes that are written. Both parts are UTF-8.
        unsafe {
            start.add(head.len()).copy_from_nonoverlapping(tail.as_ptr(), tail.len());
            Some(str::from_utf8_unchecked(std::slice::from_raw_parts(start, len)))
        }
    }

    fn remember(&mut self, builder: Builder) -> *mut u8 {
        let start = builder.start.as_ptr();
        self.builders.insert(start.addr(), builder);
        start
    }
}
