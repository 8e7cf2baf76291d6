//! Patterns for names: `*`, `?`, `[a-z]`, `[!a-z]`, `{one,two}` and `\` before a character meant as itself.

use crate::{Code, Error, Result};

const MAX_ALTERNATIVES: usize = 10_000;

pub fn is_pattern(name: &str) -> bool {
    name.contains(['*', '?', '[', '\\'])
}

/// `text` cut at each comma outside braces and brackets.
pub fn split_list(text: &str) -> Vec<&str> {
    let (mut parts, mut start, mut depth, mut is_escaped) = (Vec::new(), 0, 0_usize, false);
    for (at, character) in text.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = cfg!(unix),
            '{' | '[' => depth += 1,
            '}' | ']' => depth = depth.saturating_sub(1),
            ',' if depth == 0 => {
                parts.push(&text[start..at]);
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

/// The patterns without braces that `pattern` stands for, in order.
pub fn expand_braces(pattern: &str) -> Result<Vec<String>> {
    let (mut done, mut pending) = (Vec::new(), vec![pattern.to_owned()]);
    while let Some(next) = pending.pop() {
        match first_group(&next) {
            Some((open, close)) => pending.extend(
                (split_list(&next[open + 1..close]).iter().rev())
                    .map(|choice| [&next[..open], choice, &next[close + 1..]].concat()),
            ),
            None => done.push(next),
        }
        if done.len() + pending.len() > MAX_ALTERNATIVES {
            let message = format!("The braces in {pattern} give more than {MAX_ALTERNATIVES} paths");
            return Err(Error::new(Code::TooLarge, message));
        }
    }
    Ok(done)
}

fn first_group(pattern: &str) -> Option<(usize, usize)> {
    let (mut opened, mut is_escaped) = (Vec::new(), false);
    for (at, byte) in pattern.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'{' => opened.push(at),
            b'}' if opened.len() == 1 => return Some((opened[0], at)),
            b'}' => drop(opened.pop()),
            _ => {}
        }
    }
    None
}

/// Whether a whole name fits a pattern without braces. It never backs up past the last `*`, so it is at worst quadratic.
pub fn matches(pattern: &str, name: &str) -> bool {
    let (pattern, name): (Vec<char>, Vec<char>) = (pattern.chars().collect(), name.chars().collect());
    let (mut p, mut n, mut retry) = (0, 0, None);
    while n < name.len() {
        if pattern.get(p) == Some(&'*') {
            p += 1;
            retry = Some((p, n + 1));
        } else if let Some(width) = match_one(&pattern[p..], name[n]) {
            (p, n) = (p + width, n + 1);
        } else if let Some(again) = retry {
            (p, n) = again;
            retry = Some((p, n + 1));
        } else {
            return false;
        }
    }
    pattern[p..].iter().all(|&character| character == '*')
}

/// How much of the front of `pattern` matches one character.
fn match_one(pattern: &[char], character: char) -> Option<usize> {
    match *pattern {
        ['?', ..] => Some(1),
        ['\\', literal, ..] => (literal == character).then_some(2),
        ['[', _, ref rest @ ..] if rest.contains(&']') => {
            let close = 2 + rest.iter().position(|&end| end == ']')?;
            let is_negated = matches!(pattern[1], '!' | '^');
            (in_class(&pattern[1 + usize::from(is_negated)..close], character) != is_negated).then_some(close + 1)
        }
        [literal, ..] => (literal == character).then_some(1),
        [] => None,
    }
}

fn in_class(mut class: &[char], character: char) -> bool {
    loop {
        class = match *class {
            [low, '-', high, ..] if (low..=high).contains(&character) => return true,
            [_, '-', _, ref rest @ ..] => rest,
            [single, ..] if single == character => return true,
            [_, ref rest @ ..] => rest,
            [] => return false,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_and_classes_match_whole_names() {
        for (pattern, name) in [("*.txt", "a.b.txt"), ("?é*", "aé"), ("[a-c]x", "bx"), ("[!a]", "b"), (r"\*[", "*[")]
        {
            assert!(matches(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("*.txt", "a.txt.gz"), ("?", ""), ("[a-c]", "-"), ("[^a]", "a"), (r"\*", "a")] {
            assert!(!matches(pattern, name), "{pattern} {name}");
        }
    }

    #[test]
    fn braces_nest_and_keep_their_commas() {
        assert_eq!(split_list("a{1,2},b"), ["a{1,2}", "b"]);
        assert_eq!(expand_braces("{a,b{1,2}}/{x,}").unwrap(), ["a/x", "a/", "b1/x", "b1/", "b2/x", "b2/"]);
        assert_eq!(expand_braces(&"{a,b}".repeat(40)).unwrap_err().code(), "TOO_LARGE");
    }
}
