//! `replace` with a string pattern, and the `$` notation that it shares with regular expressions.

use std::ops::Range;

use pairdd_value::Val;

use super::convert::{push_str, text, to_str};
use crate::context::Context;

/// Replaces the first `limit` occurrences.
pub fn by_text<'a>(cx: &Context<'a>, [subject, needle, template]: [Val<'a>; 3], limit: usize) -> Option<&'a str> {
    let (subject, needle, template) = (text(subject)?, to_str(cx, needle)?, to_str(cx, template)?);
    if needle.is_empty() && limit > 1 && super::utf16::has_astral(subject) {
        return None;
    }
    let Some(first) = cx.reader().find(subject, needle) else { return Some(subject) };
    cx.build(|out| {
        let (mut copied, mut found) = (0, Some(first));
        for _ in 0..limit {
            let Some(start) = found else { break };
            out.push_str(&subject[copied..start]);
            copied = start + needle.len();
            expand(out, template, subject, start..copied, 0, |_| "")?;
            found = match needle {
                "" => subject[copied..].chars().next().map(|next| copied + next.len_utf8()),
                _ => cx.reader().find(&subject[copied..], needle).map(|at| copied + at),
            };
        }
        push_str(out, &subject[copied..])
    })
}

/// Appends the replacement for the match at `matched`, which has `group_count` groups.
#[inline]
pub fn expand<'t>(
    out: &mut String,
    template: &str,
    subject: &'t str,
    matched: Range<usize>,
    group_count: usize,
    group: impl Fn(usize) -> &'t str,
) -> Option<()> {
    let number = |digits: &[u8]| digits.iter().fold(0, |number, digit| number * 10 + usize::from(digit - b'0'));
    let is_group = |digits: &[u8]| (1..=group_count).contains(&number(digits));
    let mut rest = template;
    while let Some(at) = rest.bytes().position(|byte| byte == b'$') {
        out.push_str(&rest[..at]);
        let after = &rest.as_bytes()[at + 1..];
        let (insert, used) = match after {
            [b'$', ..] => ("$", 1),
            [b'&', ..] => (&subject[matched.clone()], 1),
            [b'`', ..] => (&subject[..matched.start], 1),
            [b'\'', ..] => (&subject[matched.end..], 1),
            [b'<', ..] => return None,
            [b'0'..=b'9', b'0'..=b'9', ..] if is_group(&after[..2]) => (group(number(&after[..2])), 2),
            [b'0'..=b'9', ..] if is_group(&after[..1]) => (group(number(&after[..1])), 1),
            _ => ("$", 0),
        };
        push_str(out, insert)?;
        rest = &rest[at + 1 + used..];
    }
    push_str(out, rest)
}
