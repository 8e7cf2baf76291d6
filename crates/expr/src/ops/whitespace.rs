//! What `trim` removes.

#[inline(always)]
fn is_space(character: char) -> bool {
    match character {
        '\0'..='\x7f' => matches!(character, '\t'..='\r' | ' '),
        _ => character == '\u{feff}' || (character != '\u{85}' && character.is_whitespace()),
    }
}

#[inline(always)]
pub fn trim_start(text: &str) -> &str {
    if text.as_bytes().first().is_some_and(u8::is_ascii_graphic) { text } else { text.trim_start_matches(is_space) }
}

#[inline(always)]
pub fn trim_end(text: &str) -> &str {
    if text.as_bytes().last().is_some_and(u8::is_ascii_graphic) { text } else { text.trim_end_matches(is_space) }
}
