//! Slices in 12 bytes, which keeps a [`Val`](crate::Val) at 16.

use std::{fmt, marker::PhantomData, ptr::NonNull};

/// A `&'a [T]` of at most `u32::MAX` items.
#[repr(C, packed(4))]
pub struct Span<'a, T> {
    len: u32,
    start: NonNull<T>,
    borrow: PhantomData<&'a [T]>,
}

// SAFETY: a span is a shared slice in another layout, so it is as thread-safe as `&[T]`.
unsafe impl<T: Sync> Send for Span<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Span<'_, T> {}

impl<'a, T> Span<'a, T> {
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Self {
        let len = u32::try_from(items.len()).expect("records are far smaller than 4 GiB");
        Self { len, start: NonNull::from(items).cast(), borrow: PhantomData }
    }

    #[inline(always)]
    pub fn get(self) -> &'a [T] {
        // SAFETY: `new` took the pointer and the length from one slice that is borrowed for `'a`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len as usize) }
    }
}

impl<T> Clone for Span<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Span<'_, T> {}

impl<T: PartialEq> PartialEq for Span<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: fmt::Debug> fmt::Debug for Span<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// A `&'a str` in 12 bytes.
#[derive(Clone, Copy, PartialEq)]
pub struct Text<'a>(Span<'a, u8>);

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn new(text: &'a str) -> Self {
        Self(Span::new(text.as_bytes()))
    }

    #[inline(always)]
    pub fn get(self) -> &'a str {
        // SAFETY: the bytes came from a `str` in `new`.
        unsafe { std::str::from_utf8_unchecked(self.0.get()) }
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
